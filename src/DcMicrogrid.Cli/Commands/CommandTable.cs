using DcMicrogrid.Cli.Shell;

namespace DcMicrogrid.Cli.Commands;

/// <summary>The tool's commands, in the order of its help.</summary>
internal static class CommandTable
{
    private static readonly Entry[] All =
    [
        new("run", () => new RunCommand()),
        new("simulate", () => new SimulateCommand()),
        new("solve", () => new SolveCommand()),
        new("check", () => new CheckCommand()),
        new("agent", () => new AgentCommand()),
        new("plant", () => new PlantCommand()),
        new("status", () => new StatusCommand()),
        new("set", () => new SetCommand()),
        new("probe", () => new ProbeCommand()),
        new("monitor", () => new MonitorCommand()),
        new("traffic", () => new TrafficCommand()),
        new("report", () => new ReportCommand()),
        new("paper", () => new PaperCommand()),
        new("import", () => new ImportCommand()),
        new("deploy", () => new DeployCommand()),
        new("renew", () => new RenewCommand()),
        new("revoke", () => new RevokeCommand()),
        new("schema", () => new SchemaCommand()),
        new("health", () => new HealthCommand()),
    ];

    /// <summary>
    /// The command that a command line starts with, or all of them if it starts with none. Making the others' options
    /// would only delay the start.
    /// </summary>
    public static List<DcmgCommand> For(string[] args)
    {
        var named = Array.Find(All, entry => entry.Name == args.FirstOrDefault());
        return named is null ? [.. All.Select(entry => entry.Make())] : [named.Make()];
    }

    private sealed record Entry(string Name, Func<DcmgCommand> Make);
}
