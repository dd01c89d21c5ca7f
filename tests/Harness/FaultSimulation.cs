namespace DcMicrogrid.Tests;

/// <summary>
/// One seeded trial of plug-and-play. A random network, on wires that lose up to 30%, repeat and reorder, goes through
/// random kills, leaves, joins, freezes, cuts, one-way losses, load steps and faults of its devices. Each island must reach
/// its optimum, and then the healed whole. No command may break a limit, and no converter may stay overloaded.
/// </summary>
internal sealed class FaultSimulation
{
    /// <summary>A converter may be this far over its capacity for as long as it likes.</summary>
    private const double OverloadShare = 1.1;

    /// <summary>Beyond that it must be back within this time, if it has load of its own left to shed.</summary>
    private const double MaxOverloadMs = 300;

    private const double PatienceMs = 3_600_000;

    private readonly Random _random;
    private readonly Topology _topology;
    private readonly Conditions _due;
    private readonly Simulator _simulator;
    private readonly Referee _referee = new(ScaledLaw.Definition);

    /// <summary>By row: how to end the freeze or the device's fault that it has now.</summary>
    private readonly Action?[] _cures;
    private readonly double[] _withinLimitAt;
    private string? _breach;

    private FaultSimulation(int seed)
    {
        _random = new(seed);
        NetworkKind[] kinds = [NetworkKind.Tree, NetworkKind.Mesh, NetworkKind.Mixed];
        _topology = RandomNetworks.Make(seed, kinds[seed % kinds.Length], _random.Next(2, 11));
        _due = new(_topology);
        _cures = new Action?[_topology.Count];
        _withinLimitAt = new double[_topology.Count];
        var faults = new Faults
        {
            Seed = seed,
            Loss = Math.Min(0.3, 0.36 * _random.NextDouble()),
            Duplicate = 0.2 * _random.NextDouble(),
            DelayMs = _random.Next(20),
            JitterMs = _random.Next(40),
        };
        _simulator = new(_due, new(), hasPlant: seed % 8 < 6, faults);
        _simulator.Commanded += (row, command) => _breach ??= _simulator.AgentAt(row) is not { } agent ? null
            : CommandLimits.Breach(_topology.Microgrids[row], agent.LoadKw, command.Setpoint.Value, command.ShedKw.Value);
    }

    /// <summary>What went wrong, or null.</summary>
    public static string? Run(int seed) => new FaultSimulation(seed).Run() is { } failure ? $"seed {seed}: {failure}" : null;

    private string? Run()
    {
        for (int faults = _random.Next(3, 15); faults > 0; faults--)
        {
            // Half the gaps are so short that the next fault falls within a handshake.
            Pass(_random.Next(2) == 0 ? _random.Next(400) : _random.Next(4000));
            Strike();
        }

        Pass(_random.Next(4000));
        for (int row = 0; row < _topology.Count; row++)
        {
            Cure(row);
        }

        string? islands = Settle();
        foreach (var (from, to) in _topology.Terminals)
        {
            Apply(new SetCut(from.Row, to.Row, false));
        }

        foreach (int row in Enumerable.Range(0, _topology.Count).Where(row => !_due.IsRunning(row)))
        {
            Pass(_random.Next(300));
            Apply(new StartAgent(row));
        }

        return islands ?? Settle() ?? _breach;
    }

    private void Strike()
    {
        int row = _random.Next(_topology.Count);
        int slot = _random.Next(_topology.EndsOf(row).Count);
        int other = _topology.Across(row, slot).Row;
        if (Cure(row))
        {
            return;
        }

        switch (_due.IsRunning(row) ? _random.Next(_simulator.Plant is null ? 8 : 12) : -1)
        {
            case -1:
                Apply(new StartAgent(row));
                break;
            case 0 or 1:
                Apply(new StopAgent(row, Clean: _random.Next(3) == 0));
                break;
            case 2:
                // Back before its neighbours have missed it.
                Apply(new StopAgent(row, Clean: false));
                Pass(_random.Next(500));
                Apply(new StartAgent(row));
                break;
            case 3:
                Apply(new SetCut(row, other, !_due.IsCut(row, other)));
                break;
            case 4 or 5:
                _simulator.Block(row, other, true);
                _due.Apply(new SetCut(row, other, true));
                break;
            case 6:
                Apply(new SetLoad(row, _topology.Microgrids[row].LoadKw * (0.5 + _random.NextDouble())));
                break;
            case 7:
                _simulator.Freeze(row);
                _cures[row] = () => _simulator.Thaw(row);
                break;
            case 8:
                Spoil(row, (device, on) => device.RefusesWrites = on);
                break;
            case 9:
                Spoil(row, (device, on) => device.LosesReplies = on);
                break;
            case 10:
                Spoil(row, (device, on) => device.HasNoData = on);
                break;
            default:
                Spoil(row, (device, on) => device.Trip(slot, on));
                break;
        }
    }

    private void Spoil(int row, Action<SimulatedDevice, bool> fault)
    {
        fault(_simulator.DeviceAt(row), true);
        _cures[row] = () => fault(_simulator.DeviceAt(row), false);
    }

    private bool Cure(int row)
    {
        var cure = _cures[row];
        _cures[row] = null;
        cure?.Invoke();
        return cure is not null;
    }

    private void Apply(GridEvent change)
    {
        _due.Apply(change);
        _simulator.Apply(change);
    }

    private void Pass(double ms)
    {
        for (double end = _simulator.Now + ms; _simulator.Now < end;)
        {
            _simulator.Advance(end);
            WatchLoading();
        }
    }

    /// <summary>An agent that can read and command its converter must end an overload, as far as shedding its own load can.</summary>
    private void WatchLoading()
    {
        for (int row = 0; _simulator.Plant is { } plant && row < _topology.Count; row++)
        {
            var truth = plant[row].Measurement;
            bool inCommand = _cures[row] is null && _simulator.AgentAt(row) is { WaitsForPlant: false };
            bool couldHelp = inCommand && truth.ShedKw < 0.99 * truth.LoadKw;
            if (truth.GenerationKw <= OverloadShare * truth.CapacityKw || !couldHelp)
            {
                _withinLimitAt[row] = _simulator.Now;
            }
            else if (_simulator.Now - _withinLimitAt[row] > MaxOverloadMs)
            {
                _breach ??= $"{_topology.Microgrids[row].Id} has been overloaded since {_withinLimitAt[row]} ms, "
                    + $"and gives {truth.GenerationKw} of {truth.CapacityKw} kW";
            }
        }
    }

    private string? Settle()
    {
        for (double end = _simulator.Now + PatienceMs; ; Pass(200))
        {
            if (!_simulator.AllSettled && _simulator.Now <= end)
            {
                continue;
            }

            var result = _referee.Judge(_simulator.Observe(), _due);
            if (result.Status == Result.Settled)
            {
                return Optimality.Gap(result, _topology, _referee.OptimumOf(_due));
            }

            if (result.Microgrids.Values.All(m => m.State == Sample.Offline && m.Measured is null))
            {
                return null;
            }

            if (result.Status == Result.Inexact || _simulator.Now > end)
            {
                return result.Reason;
            }
        }
    }
}
