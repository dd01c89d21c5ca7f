using System.Text.Json.Nodes;
using DcMicrogrid.Reporting;

namespace DcMicrogrid.Tests;

public sealed class TrafficTests : IDisposable
{
    private readonly Scratch _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Its_counts_are_the_agents_own()
    {
        var lines = (await Outcome.OfAsync("simulate", "--loss", "0.2", "--json", "--out", _folder.Root)).Result.Lines;
        var counted = JsonNode.Parse((await Outcome.OfAsync("traffic", _folder.Root, "--json")).Out)!["lines"]!.AsArray();
        Assert.Equal(10, counted.Count);
        Assert.InRange(lines.Sum(line => line.Resends!.Value), 1, long.MaxValue);
        Assert.Equal((lines.Sum(line => line.Messages), lines.Sum(line => line.Resends), 0), (counted.Sum(l => (long?)l!["messages"]), counted.Sum(l => (long?)l!["resends"]), counted.Sum(l => (int?)l!["gaps"])));
    }

    [Fact]
    public async Task Logs_from_several_machines_merge_and_a_line_cut_short_is_passed_over()
    {
        _folder.Write("east/A.jsonl", Message(1, "A", "B", 0) + Message(3, "A", "B", 2) + Message(4, "A", "C", 0) + Message(5, "A", "B", 3)[..40]);
        _folder.Write("west/logs/B.jsonl", Message(2, "B", "A", 0) + """{"@t":"2026-01-01T00:00:06Z","Agent":"B","Event":"MemberUnreachable","Detail":"a:1"}""");
        async Task<string[]> Timeline(params string[] options) => (await Outcome.OfAsync(["traffic", _folder.Root, .. options])).Succeeded().Out.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

        Assert.Equal(["00:00:01.000 A->B #0 rho=1.5", "00:00:02.000 B->A #0 rho=1.5", "00:00:03.000 A->B #2 rho=1.5"], await Timeline("--line", "B,A"));
        Assert.Equal(["00:00:04.000 A->C #0 rho=1.5", "00:00:06.000 B MemberUnreachable: a:1"], await Timeline("--timeline", "--since", "2.5"));
        Assert.Equal(["00:00:01.000 A->B #0 rho=1.5"], await Timeline("--agent", "B", "--until", "00:00:01"));
        var summary = JsonNode.Parse((await Outcome.OfAsync("traffic", _folder.Root, "--json")).Out)!;
        Assert.Equal((1, 80, 1), ((int?)summary["lines"]![0]!["gaps"], (int?)summary["lines"]![0]!["bytes"], (int?)summary["unreadable_lines"]));
    }

    [Fact]
    public void A_log_stays_within_its_bound_and_a_follower_misses_nothing_across_rotations()
    {
        const int bound = 100_000;
        var (follower, seen) = (new LogFolder(_folder.Root), new List<long>());
        using var file = new LogFile(_folder.Root, "A", bound, buffered: false, OnStall.Wait);
        using var log = new AgentLog("A", file, null, () => DateTimeOffset.UtcNow);
        SentValue[] payload = [SentValue.Rho];
        for (int seq = 0; seq < 3000; seq++)
        {
            log.Sent("B", 0, new() { Kind = MessageKind.Control, ValueCount = 1, Seq = seq }, payload, resend: false);
            file.Flush();
            seen.AddRange(seq % 100 == 99 ? follower.Read().Select(entry => entry.Seq) : []);
        }

        Assert.Equal(Enumerable.Range(0, 3000).Select(seq => (long)seq), seen);
        Assert.InRange(Directory.GetFiles(_folder.Root).Sum(file => new FileInfo(file).Length), bound / 3, bound);
    }

    [Fact]
    public void A_message_has_the_same_line_whether_or_not_Serilog_formats_it()
    {
        string[] ids = ["B", "Süd \\ 東", AwkwardIds.Markup, AwkwardIds.Formula];
        double[] values = [0, -0.0, 1e-320, -1e300, 1e15, 0.1, 174806.40970913717, double.NaN, double.NegativeInfinity];
        SentValue[] payload = [SentValue.Rho, SentValue.SentPower, new("Own", Quantity.Other)];

        // A console that shows messages needs Serilog's event, and the file then gets that too.
        Assert.Equal(Logged("serilog", new(TextWriter.Null, showsMessages: true)), Logged("direct", console: null));

        string[] Logged(string name, ConsoleLog? console)
        {
            var random = new Random(1);
            double Value() => values[random.Next(values.Length)];
            var file = new LogFile(_folder.At(name), "A", LogFile.DefaultBytes, buffered: true, OnStall.Wait);
            using (var log = new AgentLog(ids[^1], file, console, () => DateTimeOffset.UnixEpoch.AddTicks(random.NextInt64(1L << 54))))
            {
                for (int count = 0; count < 500; count++)
                {
                    var message = new LinkMessage
                    {
                        Kind = MessageKind.Control,
                        ValueCount = 3,
                        Seq = random.NextInt64() >> random.Next(64),
                        Epoch = (ulong)random.NextInt64(),
                        Values = new(Value(), Value(), Value()),
                    };
                    log.Sent(ids[random.Next(ids.Length)], circuit: random.Next(3), message, payload, resend: false);
                }
            }

            string[] lines = File.ReadAllLines(_folder.At($"{name}/A.jsonl"));
            Assert.Equal(500, lines.Length);
            return lines;
        }
    }

    [Fact]
    public async Task Follow_prints_what_is_added()
    {
        string file = _folder.Write("A.jsonl", Message(1, "A", "B", 0));
        using var traffic = Launched.Dcmg("traffic", _folder.Root, "--follow");
        await traffic.PrintsAsync("A->B #0");
        await File.AppendAllTextAsync(file, Message(2, "A", "B", 1));
        await traffic.PrintsAsync("A->B #1");
        Assert.Equal(2, traffic.Out.Split('\n').Length);
    }

    private static string Message(int second, string from, string to, int seq) =>
        $$"""{"@t":"2026-01-01T00:00:0{{second}}Z","From":"{{from}}","To":"{{to}}","Seq":{{seq}},"Rho":1.5,"Epoch":"e","Bytes":40}""" + "\n";
}
