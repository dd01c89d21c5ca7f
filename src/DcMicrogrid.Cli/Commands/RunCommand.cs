using System.CommandLine;
using DcMicrogrid.Cli.Running;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Results;
using DcMicrogrid.Results.Logs;
using DcMicrogrid.Runtime.Remoting;

namespace DcMicrogrid.Cli.Commands;

internal sealed class RunCommand : DcmgCommand
{
    private const double DefaultTimeoutS = 300;

    private readonly ExperimentFlags _flags;
    private readonly Option<double?> _processes, _port;
    private readonly Option<bool> _keepRunning, _serve;
    private readonly Option<string?> _akka;

    public RunCommand()
        : base("run", "Run one agent process per microgrid on this machine, and the plant, until they settle.")
    {
        _flags = new(this, DefaultTimeoutS, "real");
        _processes = Number("--processes", "N", "Share this many processes among the agents.", new(1, 1000), whole: true);
        _keepRunning = Flag("--keep-running", "Go on until Ctrl-C, and print each agent's pid and the command that restarts it.");
        _serve = Flag("--serve", "Also serve the live page on loopback. Implies --keep-running.");
        _port = Number("--port", "N", "The live page's port. Default: a free one.", new(1, 65535), whole: true);
        _akka = Text("--akka-config", "FILE", "HOCON that overrides the agents' built-in Akka.NET settings.");
    }

    public override async Task<int> ExecuteAsync(ParseResult parsed, Terminal terminal)
    {
        WarmUp.StartSolver(_flags.Json(parsed));
        var control = _flags.Control.Read(parsed);
        var (topology, scenario) = _flags.ReadFiles(parsed);
        bool json = _flags.Json(parsed), serve = parsed.GetValue(_serve), keep = serve || parsed.GetValue(_keepRunning);
        string? akka = parsed.GetValue(_akka);
        _ = akka is null ? null : ActorSystems.ReadOverrides(akka);
        if (parsed.GetValue(_port) is not null && !serve)
        {
            throw new InputException("--port is the port of --serve");
        }

        using var stop = new StopSignal();
        using var ports = new PortReservation();
        var progress = new Progress(terminal.Beside(json), live: !_flags.ShowMessages(parsed));
        var layout = Layout.Plan(topology, (int?)parsed.GetValue(_processes), !_flags.Control.NoPlant(parsed), keep, ports, progress.Note);

        // A run that goes on is there to be looked into, so its folder stays even if none was asked for.
        var kept = _flags.PrepareFolder(parsed, terminal) ?? (keep ? RunFolder.Temporary() : null);
        var folder = kept ?? RunFolder.Temporary();
        try
        {
            folder.Save(layout.Topology);
            var settings = new FleetSettings(folder.TopologyFile, control.LinkTimeoutMs, _flags.ShowMessages(parsed))
            {
                AgentArguments =
                [
                    .. _flags.Control.Forward(parsed),
                    .. kept is null ? [] : new[] { "--out", kept.Root },
                    .. akka is null ? [] : new[] { "--akka-config", Path.GetFullPath(akka) },
                ],
                PlantArguments = PlantFlags.Forward(_flags.ReadPlant(parsed)),
                KeepRunning = keep,
                KeepsLogs = kept is not null || _flags.ShowMessages(parsed),
                RunsFlatOut = control.PeriodMs == 0,
                PagePort = serve ? (int?)parsed.GetValue(_port) ?? ports.Take() : null,
            };
            var experiment = new Experiment(layout.Topology, scenario, control.Law, _flags.TimeoutS(parsed));
            Result result;
            terminal.WhenStalled(OnStall.Drop);
            using (var trajectory = kept?.OpenTrajectory(layout.Topology))
            {
                await using var fleet = new Fleet(layout, settings, experiment.Conditions, progress.Note);
                result = await new RunSession(fleet, experiment, progress, trajectory, kept, keep).RunAsync(stop.Token);
            }

            // Progress may be dropped, and the result may not.
            terminal.WhenStalled(OnStall.Wait);
            return terminal.Conclude(result, json, kept);
        }
        finally
        {
            if (kept is null)
            {
                Directory.Delete(folder.Root, recursive: true);
            }
        }
    }
}
