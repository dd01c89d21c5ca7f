using DcMicrogrid.Grid;
using DcMicrogrid.Modbus.Protocol;
using DcMicrogrid.Physics;
using DcMicrogrid.Runtime.Queries;

namespace DcMicrogrid.Cli.Running;

/// <summary>The process of a run's simulated plant.</summary>
internal sealed class PlantHost(NetworkWatcher watcher, FleetSettings settings, Action<string> printed) : IDisposable
{
    public string[] Command => settings.PlantCommand;

    public ChildProcess Process { get; } = new(settings.PlantCommand, printed, settings);

    public HostState State { get; private set; } = HostState.Starting;

    public bool EndedUnasked => State != HostState.Ended && Process.HasExited;

    public void NoteEnded() => State = HostState.Ended;

    /// <summary>Gives the plant the scenario's starting values. Returns false if it does not answer yet.</summary>
    public async Task<bool> TryStartAsync(Conditions due)
    {
        foreach (var (row, site) in due.Microgrids.Index())
        {
            bool differs = site != watcher.Topology.Microgrids[row];
            if (differs && await watcher.SetAtPlantAsync(row, site.LoadKw, site.CapacityKw) is not null)
            {
                return false;
            }
        }

        // What the plant went through before it had its starting values is no part of the run.
        if ((await TakeExtremesAsync()).Count == 0)
        {
            return false;
        }

        State = HostState.Running;
        return true;
    }

    /// <summary>Each microgrid's extremes since the last call. Empty if the plant does not answer.</summary>
    public Task<IReadOnlyList<Extremes>> TakeExtremesAsync() =>
        AskEachAsync((plant, row) => plant.TakeExtremesAsync(row));

    /// <summary>Each microgrid's energy so far. Empty if the plant does not give it.</summary>
    public Task<IReadOnlyList<EnergyTotals>> ReadEnergyAsync() =>
        AskEachAsync((plant, row) => plant.ReadEnergyAsync(row));

    public void Dispose() => Process.Dispose();

    private async Task<IReadOnlyList<T>> AskEachAsync<T>(Func<Modbus.PlantClient, int, Task<T>> ask)
    {
        try
        {
            return await watcher.AtPlantAsync(async plant =>
            {
                var answers = new List<T>();
                for (int row = 0; row < watcher.Topology.Count; row++)
                {
                    answers.Add(await ask(plant, row));
                }

                return answers;
            });
        }
        catch (ModbusException)
        {
            return [];
        }
    }
}
