using System.Globalization;

namespace DcMicrogrid.Cli.Running;

/// <summary>How a run starts its processes.</summary>
internal sealed record FleetSettings(string TopologyFile, double WatchdogMs, bool ShowMessages)
{
    /// <summary>Options that every agent process gets.</summary>
    public IReadOnlyList<string> AgentArguments { get; init; } = [];

    /// <summary>Options that the plant's process gets.</summary>
    public IReadOnlyList<string> PlantArguments { get; init; } = [];

    public int? PagePort { get; init; }

    /// <summary>Users may end and restart the processes. Otherwise one that ends unasked fails the run.</summary>
    public bool KeepRunning { get; init; }

    /// <summary>Somebody reads what the agents log, so their last words must not be cut off.</summary>
    public bool KeepsLogs { get; init; }

    /// <summary>The agents take rounds as fast as they can.</summary>
    public bool RunsFlatOut { get; init; }

    public string[] PlantCommand =>
        ["plant", TopologyFile, "--watchdog-ms", WatchdogMs.ToString(CultureInfo.InvariantCulture), .. PlantArguments];

    public string[] AgentCommand(IEnumerable<string> ids)
    {
        string[] quiet = ShowMessages ? [] : ["--quiet"];
        return ["agent", TopologyFile, .. ids.SelectMany(IdOption), .. AgentArguments, .. quiet];
    }

    /// <summary>An id such as "-1" would be read as an option unless it is joined to its own.</summary>
    private static string[] IdOption(string id) => char.IsAsciiLetterOrDigit(id[0]) ? ["--id", id] : [$"--id={id}"];
}
