namespace DcMicrogrid.Cli.Running;

/// <summary>
/// Settings of the .NET runtime for the processes of a run, which all start at once on a few cores. The runtime takes
/// them only from the environment, and reads its numbers as hexadecimal. A user's own values are kept.
/// </summary>
internal static class ChildTuning
{
    private const int CallCountingDelayMs = 1000;
    private const int FlatOutNurseryBytes = 16 << 20;

    public static void Apply(FleetSettings run, IDictionary<string, string?> environment)
    {
        // Keeping compiled code read-only takes system calls for each method. It guards against a hostile peer, and
        // these processes listen only on loopback. An agent that is started by hand keeps it.
        environment.TryAdd("DOTNET_EnableWriteXorExecute", "0");

        if (!run.KeepsLogs)
        {
            // Such a process ends by a kill, which would leave its debugger's pipes in the temporary folder.
            environment.TryAdd("DOTNET_EnableDiagnostics", "0");
        }

        if (run.RunsFlatOut)
        {
            // Thousands of messages a second fill the usual nursery too often.
            environment.TryAdd("DOTNET_GCgen0MaxBudget", $"{FlatOutNurseryBytes:X}");
        }
        else
        {
            // The search for code worth optimising starts after a pause in new code. The usual 100 ms is over many
            // times while the processes wait for a core, and paced rounds are in no hurry for it.
            environment.TryAdd("DOTNET_TC_CallCountingDelayMs", $"{CallCountingDelayMs:X}");
        }
    }
}
