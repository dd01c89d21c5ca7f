using System.Net;
using System.Text.Json.Nodes;
using DcMicrogrid.Cli;
using DcMicrogrid.Modbus;

namespace DcMicrogrid.Tests;

public sealed class CommandTests : IDisposable
{
    private readonly Scratch _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("solve nowhere.yaml", "nowhere.yaml: no such file")]
    [InlineData("simulate --law rho-only --no-plant", "needs a plant")]
    [InlineData("simulate --law fastest", "must be one of scaled, paper, rho-only")]
    [InlineData("simulate --loss 2", "--loss must be between 0 and 1")]
    [InlineData("simulate --period-ms 1,5", "decimal point")]
    [InlineData("simulate --no-plnat", "Did you mean '--no-plant'?")]
    [InlineData("simulate --no-saturation", "only to --law paper")]
    [InlineData("simulat", "Did you mean 'simulate'?")]
    [InlineData("agent SIX --id MG9", "no microgrid has the id 'MG9'")]
    [InlineData("agent SIX --id MG1 --law rho-only", "needs a plant")]
    [InlineData("agent SIX --id MG1 --bind 0.0.0.0", "beyond loopback")]
    [InlineData("plant SIX --bind 0.0.0.0", "beyond loopback")]
    [InlineData("monitor SIX --bind 0.0.0.0", "beyond loopback")]
    [InlineData("set SIX --id MG1", "give --load-kw")]
    [InlineData("deploy SIX --law rho-only --out nowhere", "needs a plant")]
    [InlineData("report nowhere", "no such file")]
    [InlineData("traffic nowhere", "no such folder")]
    public async Task Bad_usage_names_its_cause(string command, string cause) =>
        Expect.Refusal(await Outcome.OfAsync([.. command.Split(' ').Select(word => word == "SIX" ? Repository.SixFile : word)]), cause);

    [Fact]
    public void Each_command_is_made_alone_under_its_own_name() => Assert.All(
        Cli.Commands.CommandTable.For([]),
        command => Assert.Equal(command.Name, Assert.Single(Cli.Commands.CommandTable.For([command.Name])).Name));

    [Fact]
    public async Task A_port_in_use_is_named()
    {
        using var taken = Sockets.Listen(new(IPAddress.Loopback, 0));
        string file = _folder.Write("t.yaml", File.ReadAllText(Repository.SixFile).Replace("id: MG1,", $"id: MG1, address: '{taken.LocalEndPoint}',"));
        Expect.Refusal(await Outcome.OfAsync("agent", file, "--id", "MG1"), $"{taken.LocalEndPoint}", "in use");
        Expect.Refusal(await Outcome.OfAsync("plant", file, "--bind", $"{taken.LocalEndPoint}"), $"{taken.LocalEndPoint}", "in use");
        Expect.Refusal(await Outcome.OfAsync("monitor", file, "--bind", $"{taken.LocalEndPoint}"), $"{taken.LocalEndPoint}", "in use");
    }

    [Fact]
    public async Task The_JSON_has_the_names_that_scripts_rely_on_and_is_also_saved()
    {
        var run = (await Outcome.OfAsync("simulate", "--json", "--out", _folder.Root)).Succeeded();
        var json = JsonNode.Parse(run.Out)!;
        static void Has(JsonNode? node, string keys) => Assert.Subset(node!.AsObject().Select(entry => entry.Key).ToHashSet(), keys.Split(' ').ToHashSet());
        Has(json, "status rounds microgrids lines phases");
        Has(json["microgrids"]!["MG1"], "state generation_kw shed_kw voltage_v price droop_setpoint_kw measured");
        Has(json["microgrids"]!["MG1"]!["measured"], "generation_kw shed_kw voltage_v");
        Has(json["lines"]![0], "from to closed sent_kw loss_kw");
        Has(json["phases"]![0], "at_s status rounds microgrids worst");
        Assert.Equal(run.Out.Trim(), (await File.ReadAllTextAsync(_folder.At("result.json"))).Trim());
    }

    [Fact]
    public async Task Messages_read_well_on_the_console() =>
        Assert.Matches(@"MG1->MG2 #17 rho=1\.\d+ P=-?\d+\.\d\d v=17\d{4}\r?\n", (await Outcome.OfAsync("simulate", "--show-messages")).Out);

    [Fact]
    public async Task A_run_that_does_not_settle_exits_with_3_and_a_second_run_keeps_the_first()
    {
        Assert.Equal(3, (await Outcome.OfAsync("simulate", "--timeout-s", "0.1", "--out", _folder.Root)).Code);
        Assert.Equal(0, (await Outcome.OfAsync("simulate", "--out", _folder.Root)).Code);
        Assert.Equal(Result.Unsettled, new RunFolder(_folder.At("earlier-1")).LoadResult().Status);
    }

    [Fact]
    public async Task A_folder_of_the_user_s_own_logs_stays_where_it_is()
    {
        string own = _folder.Write("logs/notes.txt", "mine");
        (await Outcome.OfAsync("simulate", "--out", _folder.Root)).Succeeded();
        Assert.True(File.Exists(own));
    }

    [Fact]
    public async Task An_Akka_setting_of_the_wrong_kind_is_named()
    {
        Expect.Refusal(await Outcome.OfAsync("run", "--akka-config", _folder.Write("a.conf", "akka.remote.handshake-timeout = soon")), "a.conf: akka.remote.handshake-timeout is 'soon'");
        string sound = _folder.Write("b.conf", "akka { loglevel = INFO, cluster.roles = [lab], cluster.failure-detector.acceptable-heartbeat-pause = 10 s }\ndcmg.down-unreachable-after = 20s");
        Assert.Equal(TimeSpan.FromSeconds(20), ActorSystems.ReadOverrides(sound).GetTimeSpan("dcmg.down-unreachable-after"));
    }

    [Theory]
    [InlineData("localhost", HttpStatusCode.OK)]
    [InlineData("192.168.1.5", HttpStatusCode.OK)]
    [InlineData("monitor", HttpStatusCode.OK)]
    [InlineData("rebound.example", HttpStatusCode.Forbidden)]
    public async Task An_exposed_page_still_refuses_a_foreign_name(string host, HttpStatusCode answer)
    {
        using var page = new LivePage(Repository.Six, null, "0.0.0.0", null);
        await using var server = await WebServer.StartAsync(new(IPAddress.Loopback, 0), _ => { }, page.Map);
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { DefaultRequestHeaders = { Host = host } };
        Assert.Equal(answer, (await client.GetAsync(new Uri($"{server.Urls.Single()}/health"))).StatusCode);
    }

    [Fact]
    public async Task Check_says_which_assumptions_are_broken()
    {
        Assert.Contains("meets the paper's assumptions", (await Outcome.OfAsync("check", Repository.SixFile)).Out);
        string feeder = (await Outcome.OfAsync("check", Repository.At("topologies/feeder.yaml"))).Succeeded().Out;
        Assert.All(["No load at source", "A linear cost (a = 0) at source", "No generator at F1"], words => Assert.Contains(words, feeder));
    }

    [Fact]
    public async Task The_examples_settle_and_import_overwrites_nothing_unasked()
    {
        string[] import = ["import", Repository.At("topologies/csv/microgrids.csv"), Repository.At("topologies/csv/lines.csv"), "--out", _folder.At("farm.yaml")];
        (await Outcome.OfAsync(import)).Succeeded();
        Expect.Refusal(await Outcome.OfAsync(import), "--force");
        foreach (string file in Directory.GetFiles(Repository.At("topologies"), "*.yaml").Append(_folder.At("farm.yaml")))
        {
            Expect.Optimal((await Outcome.OfAsync("simulate", file, "--json")).Result, TopologyReader.Read(file));
        }
    }

    [Fact]
    public void Shared_processes_keep_neighbours_together()
    {
        var tree = RandomNetworks.Make(1, NetworkKind.Tree, 1000);
        int[][] groups = Layout.Share(tree, 4);
        Assert.Equal(Enumerable.Range(0, 1000), groups.SelectMany(group => group).Order());
        Assert.All(groups, group => Assert.Equal(250, group.Length));

        // Dealt out at random, three lines in four would cross.
        Assert.InRange(tree.Terminals.Count(line => !groups.Any(group => group.Contains(line.From.Row) && group.Contains(line.To.Row))), 3, 100);
    }

    [Fact]
    public void A_network_too_large_for_a_process_each_is_shared_out_with_a_note()
    {
        using var ports = new PortReservation();
        List<string> notes = [];
        Assert.InRange(Layout.Plan(RandomNetworks.Make(1, NetworkKind.Tree, 5000), null, false, false, ports, notes.Add).Groups.Length, 1, 2 * Environment.ProcessorCount);
        Assert.Contains("5000 microgrids share", Assert.Single(notes));
    }
}
