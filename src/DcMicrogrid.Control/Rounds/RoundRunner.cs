using DcMicrogrid.Control.Converters;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Control.Lines;
using DcMicrogrid.Control.Links;

namespace DcMicrogrid.Control.Rounds;

internal enum RoundOutcome
{
    NotDue,
    Taken,

    /// <summary>The law's values have run away, and were neither commanded nor sent.</summary>
    Diverged,
}

/// <summary>Takes a law's rounds: waits for every neighbour's message, steps the law, hands its plan on, and sends its values.</summary>
internal sealed class RoundRunner
{
    /// <summary>A law that is commanded at once must be quiet for this many rounds, since its plant rings with it.</summary>
    private const int FeedbackQuietRounds = 16;

    private readonly ControlLaw _law;
    private readonly LineSet _lines;
    private readonly ConverterDrive? _drive;
    private readonly ControlOptions _options;
    private AgentSpec _spec;
    private LineValues[] _incoming;
    private RoundPace _pace;
    private CalmCount _calm;
    private bool _zeroesFlows;

    public RoundRunner(ControlLaw law, LineSet lines, ConverterDrive? drive, AgentSpec spec, ControlOptions options, double now)
    {
        _law = law;
        _lines = lines;
        _drive = drive;
        _options = options;
        _spec = spec;
        _incoming = new LineValues[spec.Lines.Count];
        _pace = new(options, now);
        _calm.SetScale(spec.Constants);
    }

    public long Round { get; private set; }

    /// <summary>Every closed line's breaker reads closed. Until then the plan is not for the network as it is.</summary>
    public bool BreakersAreClosed { get; set; } = true;

    /// <summary>The law's residual is below the tolerance, and nothing has changed since.</summary>
    public bool IsQuiet => _calm.QuietRounds >= (StepsOnMeasurements ? FeedbackQuietRounds : 1);

    public bool IslandIsAtRest => _calm.IsAtRest;

    /// <summary>The island's converters have moved to a plan in which this microgrid's lines carry nothing.</summary>
    public bool HasZeroedFlows =>
        _zeroesFlows && _calm.Stage == CalmCount.TrackingStage && _drive is { HasTakenStep: true } && _drive.AreLinesIdle();

    private bool StepsOnMeasurements => _law.Basis == LawBasis.Measurements;

    private bool IsRamping => _drive?.RampState == RampState.Ramping;

    /// <summary>When the next round can be taken, as far as time goes. It is infinite while a message or a reply is awaited.</summary>
    public double DueAt()
    {
        if (!_lines.HoldsAllMessages() || WaitsForDevice())
        {
            return double.PositiveInfinity;
        }

        bool atRest = _calm.IsAtRest && _lines.NewestCalm() >= _calm.RestStart - 1 && _drive?.Loop.WaitsForNews != true;
        double due = _pace.DueAt(atRest, IsRamping);
        return _lines.ClosedCount < _lines.Count ? Math.Max(due, _pace.GatherUntil(_lines.Synchroniser.IsActive)) : due;
    }

    public RoundOutcome TakeIfDue(double now)
    {
        double dueAt = DueAt();
        if (now < dueAt || (StepsOnMeasurements && !_drive!.TakeFreshReading(now)))
        {
            return RoundOutcome.NotDue;
        }

        int neighboursCalm = _lines.Take(_incoming);
        _drive?.PrepareStep(_law, _spec, _zeroesFlows);
        _law.Step(_incoming, _drive is null ? default : _drive.Meters.Latest);
        Round++;
        _pace.RoundTaken(dueAt, now);
        if (HasDiverged())
        {
            return RoundOutcome.Diverged;
        }

        bool mayMove = BreakersAreClosed && !_lines.Synchroniser.IsCommitted;
        int stage = mayMove ? _drive?.BearableStage(_law) ?? CalmCount.TrackingStage : CalmCount.HoldingStage;
        if (_calm.IsAtRest && _drive?.Loop.WaitsForNews == true)
        {
            _calm.Stir();
        }

        // While a line waits to close, its pin may give a plan that no plant can follow. No closed loop in the island may
        // start on that, unless the line has already failed to close without one.
        bool loopIsUndecided = _drive is { Meters.AreNoisy: false, Loop.State: LoopState.Observing };
        bool mayMislead = loopIsUndecided && _lines.Synchroniser.IsOnFirstTry;
        _calm.CountRound(stage, quiet: _law.Residual < _options.Tolerance && !mayMislead, neighboursCalm);
        _drive?.Follow(_law, _calm);
        Send(now);
        return RoundOutcome.Taken;
    }

    /// <summary>The first line is closing.</summary>
    public void Start(double voltageV, double now)
    {
        _pace.FirstLineClosed(now);
        _law.Start(voltageV);
    }

    /// <summary>A line has opened or closed.</summary>
    public void Switched() => _calm.Reset();

    public void InputsChanged(InputChange change)
    {
        if (change == InputChange.Pinned)
        {
            Switched();
        }
        else if (change == InputChange.Adjusted)
        {
            _calm.Stir();
        }
    }

    /// <summary>From now on the law plans no flow on any of this microgrid's lines.</summary>
    public void ZeroFlows()
    {
        _zeroesFlows = true;
        Switched();
    }

    public void Reconfigure(AgentSpec spec)
    {
        _spec = spec;
        _incoming = new LineValues[spec.Lines.Count];
        _calm.SetScale(spec.Constants);
        Switched();
    }

    /// <summary>On a ramp all converters must keep step, so a round waits until the device has taken the last command.</summary>
    private bool WaitsForDevice() => _drive is not null && (IsRamping ? !_drive.HasTakenStep : _drive.AwaitsFreshReading);

    private void Send(double now)
    {
        double paceMs = _pace.PeriodMs(_calm.IsAtRest, IsRamping);
        for (int slot = 0; slot < _lines.Count; slot++)
        {
            if (_lines[slot].IsUp)
            {
                _lines[slot].Send(_law.Outgoing(slot), _calm.Value, paceMs, now);
            }
        }
    }

    private bool HasDiverged()
    {
        bool sound = double.IsFinite(_law.Residual + _law.Price + _law.Generation + _law.Shed + _law.VoltageSquared);
        for (int slot = 0; sound && slot < _lines.Count; slot++)
        {
            sound = !_lines[slot].IsUp || Plausibility.Allows(_law.Outgoing(slot), _options.Payload, _spec.Constants);
        }

        return !sound;
    }
}
