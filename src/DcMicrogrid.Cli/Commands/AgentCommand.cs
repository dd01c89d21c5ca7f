using System.CommandLine;
using System.Net;
using System.Net.Sockets;
using DcMicrogrid.Cli.Running;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Cli.Web;
using DcMicrogrid.Control;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Modbus.Protocol;
using DcMicrogrid.Results;
using DcMicrogrid.Results.Logs;
using DcMicrogrid.Runtime;
using DcMicrogrid.Runtime.Agents;
using DcMicrogrid.Runtime.Remoting;
using DcMicrogrid.Runtime.Security;

namespace DcMicrogrid.Cli.Commands;

internal sealed class AgentCommand : DcmgCommand
{
    private readonly Argument<string?> _topology;
    private readonly Option<string[]> _ids;
    private readonly ControlFlags _control;
    private readonly Option<string?> _out, _akka;
    private readonly Option<bool> _quiet, _insecure, _supervised;
    private readonly Func<ParseResult, Credentials?> _tls;
    private readonly Func<ParseResult, int?, Endpoint?> _address, _bind, _metrics;

    public AgentCommand()
        : base("agent", "Run one microgrid's agent, or several, until stopped.")
    {
        _topology = TopologyFile();
        _ids = Added(new Option<string[]>("--id")
        {
            HelpName = "ID[,ID]",
            Description = "Which microgrids. Not needed if the file has only one.",
        });
        _control = new(this);
        _out = Text("--out", "DIR", "Write logs/<id>.jsonl here.");
        _quiet = Flag("--quiet", "Print events only, not every control message.");
        _address = Address(
            "--address",
            "Where the others reach it, in place of the file's address. They find it there by themselves.");
        _bind = Address("--bind", "Listen here, while the others still use its address.");
        _tls = TlsFolder();
        _insecure = Flag("--insecure", "Allow listening beyond loopback without TLS.");
        _metrics = Address("--metrics", "Serve /health and Prometheus /metrics here.");
        _akka = Text("--akka-config", "FILE", "HOCON that overrides the built-in Akka.NET settings.");
        _supervised = Flag(
            "--supervised",
            "For dcmg run: wait to be told to start, and stop when standard input closes.",
            hidden: true);
    }

    public override async Task<int> ExecuteAsync(ParseResult parsed, Terminal terminal)
    {
        string path = parsed.GetValue(_topology)!;
        using var stop = new StopSignal(parsed.GetValue(_supervised));
        var file = new FileChanges(path).FromNow();
        var topology = TopologyReader.Read(path);
        string[] ids = Ids(topology, path, parsed.GetValue(_ids) ?? []);
        var console = new ConsoleLog(terminal.Out, !parsed.GetValue(_quiet));
        var options = NodeOptionsOf(parsed, topology, ids, console);
        var nodes = new List<AgentNode>();
        try
        {
            var listeners = await ListenAsync(parsed, topology, ids, options, terminal, stop.Token);
            foreach (var (address, hosted, socket) in listeners)
            {
                nodes.Add(new(topology, hosted, address, socket, options));
            }

            await using var metrics = await ServeMetricsAsync(parsed, nodes, terminal, stop.Token);
            if (options.Supervised)
            {
                terminal.Out.WriteLine(ChildProcess.ListeningLine);
            }
            else
            {
                await Task.WhenAll(nodes.SelectMany(node => node.Ids.Select(id => node.StartAsync(new(id)))));
            }

            bool placed = _address(parsed, 1) is not null;
            var side = nodes.Exists(node => node.Ids.Any(node.HasPlant)) ? ModbusSide.Client : ModbusSide.None;
            void AdoptEdit(Topology next) => Adopt(next, topology, path, nodes, placed);
            var log = nodes[0].Log;
            await await Task.WhenAny(
                TopologyWatcher.WatchAsync(file, topology, AdoptEdit, log.Note, side, stop.Token),
                options.Credentials?.WatchAsync(log.Note, stop.Token) ?? Task.Delay(Timeout.Infinite, stop.Token));
        }
        catch (OperationCanceledException) when (stop.Token.IsCancellationRequested)
        {
            await Task.WhenAll(nodes.Select(node => node.LeaveAsync(atOnce: stop.ParentIsGone)));
        }
        finally
        {
            nodes.ForEach(node => node.CloseLogs());
        }

        return ExitCode.Done;
    }

    private static string[] Ids(Topology topology, string path, string[] given)
    {
        if (given.Length == 0)
        {
            return topology.Count == 1
                ? [topology.Microgrids[0].Id]
                : throw new InputException($"--id is needed, since {path} has {topology.Count} microgrids");
        }

        // An id may itself hold a comma.
        string[] Split(string text) =>
            topology.RowOf(text) >= 0 ? [text] : text.Split(',', StringSplitOptions.TrimEntries);
        return [.. given.SelectMany(Split).Select(id => topology.Microgrids[RowOf(topology, path, id)].Id).Distinct()];
    }

    /// <summary>
    /// Hands an edit to the agents, or refuses it. <paramref name="placed"/> says that --address overrides the file.
    /// </summary>
    private static void Adopt(Topology next, Topology first, string path, List<AgentNode> nodes, bool placed)
    {
        foreach (string id in nodes.SelectMany(node => node.Ids))
        {
            if (ChangeForRestart(id, first, next, placed) is { } change)
            {
                throw new InputException($"{path}: {id} {change}, which takes a restart of its agent");
            }
        }

        nodes.ForEach(node => node.Reconfigure(next));
    }

    private static string? ChangeForRestart(string id, Topology first, Topology next, bool placed)
    {
        int was = first.RowOf(id);
        int row = next.RowOf(id);
        static (ConverterKind, bool) KindOf(Microgrid site) => (site.Control, site.Generator is null);
        return row switch
        {
            < 0 => "is no longer in it",
            _ when next.Microgrids[row].Id != id => $"is now spelt {next.Microgrids[row].Id}",
            _ when !placed && next.AddressOf(row) != first.AddressOf(was) => "has another address",
            _ when next.DeviceOf(row) != first.DeviceOf(was) => "has another plant",
            _ when KindOf(next.Microgrids[row]) != KindOf(first.Microgrids[was]) => "has another kind of converter",
            _ => null,
        };
    }

    private static void RefuseTwin(string? twin)
    {
        if (twin is not null)
        {
            throw new InputException($"{twin}. Stop that one first.");
        }
    }

    private Endpoint AddressOf(ParseResult parsed, Topology topology, string id)
    {
        var listed = topology.AddressOf(id);
        return _address(parsed, listed.Port) switch
        {
            { Host: "0.0.0.0" or "::" } any =>
                throw new InputException($"--address must be one that the others can call, and {any} is not. "
                    + "To listen everywhere, add --bind."),
            var given => given ?? listed,
        };
    }

    private NodeOptions NodeOptionsOf(ParseResult parsed, Topology topology, string[] ids, ConsoleLog console)
    {
        var (control, credentials) = (_control.Read(parsed), _tls(parsed));
        control.Law.RefuseWithoutPlant(topology, parsed.GetValue(_topology)!, ids);
        control.Law.RefuseUnhandled(topology);
        if (credentials is not null && Array.Find(ids, id => !credentials.Identity.IsMicrogrid(id)) is { } stranger)
        {
            throw new InputException($"the certificate is that of {credentials.Identity}, and cannot run {stranger}. "
                + "With TLS, each microgrid has its own process and certificate.");
        }

        if (_bind(parsed, 1) is not null && ids.DistinctBy(id => AddressOf(parsed, topology, id)).Count() > 1)
        {
            throw new InputException(
                "--bind needs all the microgrids of --id to have the same address in the topology");
        }

        // Unbuffered, a log is complete up to a kill. That costs a system call a message, too much for flat-out rounds
        // or many agents.
        bool buffered = control.PeriodMs == 0 || ids.Length > 20;
        string? logs = parsed.GetValue(_out) is { } folder ? new RunFolder(folder).Logs : null;
        static DateTimeOffset Clock() => DateTimeOffset.UtcNow;
        return new(
            control,
            id => new(id, logs is null ? null : new(logs, id, _control.LogBytes(parsed), buffered), console, Clock))
        {
            UsesPlant = !_control.NoPlant(parsed),
            Credentials = credentials,
            Akka = ActorSystems.ReadOverrides(parsed.GetValue(_akka)),
            Supervised = parsed.GetValue(_supervised),
        };
    }

    private async Task<IAsyncDisposable?> ServeMetricsAsync(
        ParseResult parsed, List<AgentNode> nodes, Terminal terminal, CancellationToken stop)
    {
        if (_metrics(parsed, null) is not { } address)
        {
            return null;
        }

        string? whyLoopbackOnly = parsed.GetValue(_insecure) ? null : "metrics are plain HTTP, so give --insecure";
        var local = await Sockets.ResolveAsync(address, whyLoopbackOnly, terminal.Error.WriteLine, stop);
        return await MetricsServer.StartAsync(local, nodes);
    }

    /// <summary>Binds a port for each address, once it is sure that none of the agents runs already.</summary>
    private async Task<List<(Endpoint Address, string[] Ids, Socket Socket)>> ListenAsync(
        ParseResult parsed, Topology topology, string[] ids, NodeOptions options, Terminal terminal,
        CancellationToken stop)
    {
        string? whyLoopbackOnly = options.Credentials is not null || parsed.GetValue(_insecure)
            ? null
            : "anyone who reached it could command the converter. Give --tls, or --insecure on a closed network.";
        using var duplicates = new DuplicateCheck(options.Credentials);
        List<(Endpoint Address, string[] Ids, Socket Socket)> listeners = [];
        foreach (var group in ids.GroupBy(id => AddressOf(parsed, topology, id)))
        {
            var bind = _bind(parsed, group.Key.Port) ?? group.Key;
            IPEndPoint local = await Sockets.ResolveAsync(bind, whyLoopbackOnly, terminal.Error.WriteLine, stop);
            RefuseTwin(bind == group.Key ? null : await duplicates.AtAsync(group.Key, group));
            try
            {
                listeners.Add((group.Key, [.. group], Sockets.Listen(local)));
            }
            catch (AddressInUseException e)
            {
                RefuseTwin(
                    await duplicates.AtAsync(group.Key, group) is { } twin ? $"{twin}, so its port is in use" : null);
                throw new InputException(
                    $"{e.Message}. Stop what listens there, or give {group.First()} another address in the topology.");
            }
        }

        if (!options.Supervised)
        {
            RefuseTwin(
                await duplicates.ElsewhereAsync(topology, ids, [.. listeners.Select(listener => listener.Address)]));
        }

        return listeners;
    }
}
