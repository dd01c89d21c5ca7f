using System.CommandLine;
using System.Diagnostics;
using DcMicrogrid.Cli.Running;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Modbus;
using DcMicrogrid.Modbus.Protocol;
using DcMicrogrid.Physics;
using DcMicrogrid.Results.Logs;
using DcMicrogrid.Runtime;

namespace DcMicrogrid.Cli.Commands;

internal sealed class PlantCommand : DcmgCommand
{
    private const int DefaultPort = 5020;

    private readonly Argument<string?> _topology;
    private readonly Func<ParseResult, int?, Endpoint?> _bind;
    private readonly Option<double?> _watchdog;
    private readonly Option<bool> _insecure, _supervised;
    private readonly PlantFlags _plant;

    public PlantCommand()
        : base("plant", "Serve the simulated electrical network over Modbus TCP, until stopped.")
    {
        _topology = TopologyFile();
        _bind = Address("--bind", $"Listen here. Default: the topology's plant, or 127.0.0.1:{DefaultPort}.");
        _watchdog = Number(
            "--watchdog-ms",
            "MS",
            $"The silence after which a microgrid's breakers open. Default: {Plant.DefaultWatchdogMs}.",
            new(200, 1e9));
        _plant = new(this);
        _insecure = Flag("--insecure", "Allow listening beyond loopback. Modbus has no protection.");
        _supervised = Flag("--supervised", "For dcmg run: stop when standard input closes.", hidden: true);
    }

    public override async Task<int> ExecuteAsync(ParseResult parsed, Terminal terminal)
    {
        string path = parsed.GetValue(_topology)!;
        using var stop = new StopSignal(parsed.GetValue(_supervised));
        var topology = WholeTopology(path);
        var advertised = topology.Settings.Plant ?? Endpoint.Loopback(DefaultPort);
        var console = new ConsoleLog(terminal.Out, showsMessages: false);
        using var log = new AgentLog("plant", null, console, () => DateTimeOffset.UtcNow);
        var plant = new Plant(topology, parsed.GetValue(_watchdog) ?? Plant.DefaultWatchdogMs, _plant.Read(parsed));
        plant.Noticed += (row, what) => log.Note(plant.Topology.Microgrids[row].Id, what);
        var clock = Stopwatch.StartNew();
        var registers = new PlantRegisters(plant, () => clock.Elapsed.TotalMilliseconds);
        Task ServeAsync(Stream client) =>
            ModbusServer.ServeAsync(
                new SlowReplies(client, () => plant.Network.Flaws.DrawReplyMs(Random.Shared)), registers, stop.Token);

        try
        {
            string? refusal = parsed.GetValue(_insecure)
                ? null
                : "Modbus has no protection. Give --insecure on a closed network.";
            var address = _bind(parsed, advertised.Port) ?? advertised;
            var local = await Sockets.ResolveAsync(address, refusal, terminal.Error.WriteLine, stop.Token);
            var serving = Sockets.AcceptAsync(Sockets.Listen(local), ServeAsync, stop.Token);
            if (parsed.GetValue(_supervised))
            {
                terminal.Out.WriteLine(ChildProcess.ListeningLine);
            }

            string hint = topology.Settings.Plant is null
                ? $". Agents use it once the topology has 'plant: {local}'"
                : "";
            log.Note("Started", $"Modbus TCP on {local} for {topology.Count} microgrids{hint}");
            void Reconfigure(Topology next) => registers.Reconfigure(
                next.Neighbours.Count == 0
                    ? next
                    : throw new InputException($"{path}: the plant needs the whole network"));
            var watching = TopologyWatcher.WatchAsync(
                path, topology, Reconfigure, log.Note, stop.Token, ModbusSide.Server);
            await Task.WhenAll(serving, RunWatchdogsAsync(registers, stop.Token), watching);
        }
        catch (OperationCanceledException) when (stop.Token.IsCancellationRequested)
        {
            log.Note("Stopped", "on request");
        }

        return ExitCode.Done;
    }

    private static async Task RunWatchdogsAsync(PlantRegisters registers, CancellationToken stop)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(100));
        while (await timer.WaitForNextTickAsync(stop))
        {
            registers.Tick();
        }
    }
}
