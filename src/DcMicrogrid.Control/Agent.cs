using System.Diagnostics;
using DcMicrogrid.Control.Batteries;
using DcMicrogrid.Control.Converters;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Control.Lines;
using DcMicrogrid.Control.Links;
using DcMicrogrid.Control.Metering;
using DcMicrogrid.Control.Rounds;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Control;

internal enum AgentState
{
    Running,

    /// <summary>It brings its lines' flows to zero, and opens them then, or when its time is up.</summary>
    Leaving,

    /// <summary>Its lines are open, and its converter serves its own load. It must not be used again.</summary>
    Left,

    /// <summary>Its law has thrown. It keeps its converter on its own load, and closes no line.</summary>
    Failed,
}

/// <summary>
/// One microgrid's controller, as a state machine with no clock, thread or socket. A driver passes in messages and the
/// device's replies, and calls <see cref="Tick"/> once <see cref="NextWake"/> has come. Times are in milliseconds.
/// It only joins its parts: the lines, the law's rounds, and the converter.
/// </summary>
internal sealed class Agent : ILineOwner
{
    private readonly ControlOptions _options;
    private readonly IAgentOutput _output;
    private readonly LineSet _lines;
    private readonly ConverterDrive? _drive;
    private readonly RoundRunner _rounds;
    private LawFeed _feed;
    private Settling _settling = new();
    private Departure _departure;
    private ConditionLog _conditionLog = new();

    /// <summary>After its law ran away, an agent is alone by its own doing. That is no rest until its lines may close again.</summary>
    private double? _recoversUntil;

    public Agent(AgentSpec spec, ControlOptions options, ulong incarnation, IAgentOutput output, IDevice? device, double now)
    {
        Spec = spec;
        _options = options;
        _output = output;
        _feed = new(spec);
        Law = options.Law.Instantiate(spec);
        _lines = new(this, spec, options, incarnation, output);
        _drive = device is null ? null : new(device, options, output);
        _rounds = new(Law, _lines, _drive, spec, options, now);
        Guarded(now, static (agent, _) => agent.Law.StandAlone(agent.Spec.Microgrid.MidBandV));
    }

    public AgentSpec Spec { get; private set; }

    public ControlLaw Law { get; }

    public AgentState State { get; private set; }

    public double NextWake { get; private set; } = double.NegativeInfinity;

    public long Round => _rounds.Round;

    public int Divergences { get; private set; }

    public bool IsSettled => _settling.IsSettled;

    /// <summary>The load that it goes by, as measured or set.</summary>
    public double LoadKw => _feed.LoadKw;

    public double CapacityKw => _feed.CapacityKw;

    /// <inheritdoc cref="LawFeed.Battery"/>
    public ChargeGauge? Battery => _feed.Battery;

    /// <summary>It has a converter, and that is not following it.</summary>
    public bool WaitsForPlant => _drive is { IsFollowing: false };

    /// <summary>Its plan, with the voltage as its own sensor would read it.</summary>
    public OperatingPoint Point =>
        new(Law.Generation, Law.Shed, Law.VoltageV + (_drive?.Loop.OffsetV ?? 0), Law.Price, Law.DroopSetpoint, Law.Surplus);

    string? ILineOwner.WhyLinesStayOpen => State switch
    {
        AgentState.Running when WaitsForPlant => "the converter is not available",
        AgentState.Running when Spec.UnsafePartner is { } partner && _drive!.Meters.AreNoisy =>
            $"it cannot be closed safely: the tie to {partner} is too short for real voltage sensors. See dcmg check",
        AgentState.Running when Law.Basis == LawBasis.Measurements && Spec.CoarseTie is { IsUnsafeToHunt: true } tie =>
            $"it cannot be closed safely: {Spec.Id} {tie.Trouble}",
        AgentState.Running => null,
        AgentState.Failed => "the law has failed",
        _ => "this agent is leaving",
    };

    BusState? ILineOwner.Bus => _drive is null ? null : BusSurvey.Of(_drive, Spec);

    private bool IsAlone => _lines.ClosedCount == 0;

    /// <summary>The voltage that the plan must have for a line to close, if one waits.</summary>
    private double? MeetingV => _lines.Synchroniser.TargetV - (_drive is null ? 0 : BusSurvey.DriftV(_drive, Spec));

    public bool IsUp(int slot) => _lines[slot].IsUp;

    /// <inheritdoc cref="LineSet.SlotOf"/>
    public int SlotOf(string neighbour, int circuit) => _lines.SlotOf(neighbour, circuit);

    /// <summary>Takes a message. Nothing is sent from here, so a driver may call it from within another agent's send.</summary>
    public void Receive(int slot, in LinkMessage message, double now)
    {
        try
        {
            _lines.Receive(slot, message, now);
        }
        catch (LawFailedException)
        {
            NextWake = now;
        }

        var link = _lines[slot];
        NextWake = Math.Min(NextWake, !link.IsUp && message.Kind == MessageKind.Hello ? now : link.NextWake);
        if (message.Kind == MessageKind.Control)
        {
            NextWake = Math.Min(NextWake, _rounds.DueAt());
        }
    }

    /// <summary>Takes the device's reply. Nothing is sent from here either.</summary>
    public void Receive(in DeviceReply reply, double now)
    {
        var before = _drive!.Session.State;
        if (_drive.Receive(reply, Spec, now))
        {
            SetLocal(_drive.Meters.Load.Value, _drive.Meters.CapacityKw);
            WatchCharge(_drive.Meters.Latest.Charge, _drive.Meters.Latest.GenerationKw, now);
            _conditionLog.Note(_drive.Meters, Spec, _output, now);
            _drive.React(Spec, now);
            FeedLaw();
        }

        JudgeSettled();
        bool hasNews = _drive.Session.State != before || _lines.Synchroniser.IsActive || _lines.HasOpenBreaker(_drive.Meters.Latest);
        NextWake = hasNews ? now : Math.Min(NextWake, Math.Min(_drive.NextWake, _rounds.DueAt()));
    }

    /// <summary>Changes the load and the available capacity. With a plant, the next measurement overrides them.</summary>
    public void SetLocal(double loadKw, double capacityKw)
    {
        capacityKw = Spec.Microgrid.Generator is null ? 0 : capacityKw;
        if (loadKw != _feed.LoadKw || capacityKw != _feed.CapacityKw)
        {
            _feed.LoadKw = loadKw;
            _feed.CapacityKw = capacityKw;
            FeedLaw();
            _settling.Restart(Round);
            NextWake = double.NegativeInfinity;
        }
    }

    public void Tick(double now) => Guarded(now, static (agent, now) => agent.Work(now));

    /// <summary>Starts a clean leave. Go on passing in messages and ticks until the state is Left.</summary>
    public void BeginLeave(double now)
    {
        bool canRampDown = _drive is not null && _options.Law.HoldsLineLimits;
        Depart(canRampDown ? Departure.Gentle(Spec, now) : Departure.AtOnce(now), now);
    }

    /// <summary>Opens the lines at once, with whatever they carry, and leaves the converter serving its own load.</summary>
    public void Leave(double now) => Depart(Departure.AtOnce(now), now);

    /// <summary>Takes a changed topology. A line that keeps its neighbour and resistance stays closed.</summary>
    public void Reconfigure(AgentSpec spec, double now)
    {
        var before = Spec.Microgrid;
        Guarded(now, (_, _) =>
        {
            int[] oldSlots = _lines.Reconfigure(spec, now);
            Spec = spec;
            _rounds.Reconfigure(spec);
            if (!Law.Reconfigure(spec, oldSlots))
            {
                _lines.OpenAll("the network's constants changed", now);
            }
        });

        // With no plant, the file is where a load comes from. One that the edit left alone keeps the value that was set.
        var after = spec.Microgrid;
        if (_drive is null)
        {
            _feed.LoadKw = after.LoadKw != before.LoadKw ? after.LoadKw : LoadKw;
            _feed.CapacityKw = after.CapacityKw != before.CapacityKw ? after.CapacityKw : CapacityKw;
        }

        _drive?.Remapped();
        FeedLaw();
        _settling.Restart(Round);
        NextWake = double.NegativeInfinity;
    }

    public AgentSnapshot Snapshot()
    {
        try
        {
            return TakeSnapshot();
        }
        catch (LawFailedException)
        {
            // A law throws only once. The next tick opens the lines.
            NextWake = double.NegativeInfinity;
            return TakeSnapshot();
        }
    }

    void ILineOwner.LineClosed(int slot, double now)
    {
        if (_lines.ClosedCount == 1)
        {
            _rounds.Start(_drive?.PlannedV ?? Spec.Microgrid.VoltageMaxV, now);
        }

        Switched();
        Law.Connect(slot, _lines[slot].End.Resistance);
    }

    void ILineOwner.LineOpened(int slot, double now)
    {
        Switched();
        Law.Disconnect(slot);
    }

    private void Depart(Departure departure, double now)
    {
        if (State == AgentState.Left)
        {
            return;
        }

        _departure = departure;
        State = AgentState.Leaving;
        _rounds.ZeroFlows();
        _settling.Restart(Round);
        Tick(now);
    }

    private void Switched()
    {
        _rounds.Switched();
        FeedLaw();
        _drive?.Switched(IsAlone);
        _settling.Restart(Round);
        NextWake = double.NegativeInfinity;
    }

    private void Work(double now)
    {
        Debug.Assert(State != AgentState.Left, "An agent that has left is not used again.");
        ReviewLines(now);
        if (_drive is null)
        {
            WatchCharge(null, Law.Generation, now);
        }

        FeedLaw();
        if (_rounds.TakeIfDue(now) == RoundOutcome.Diverged)
        {
            RestartAfterDivergence(now);
        }

        bool leaves = State == AgentState.Leaving && (IsAlone || _rounds.HasZeroedFlows || now >= _departure.DeadlineFor(_drive));
        if (leaves)
        {
            bool isLoaded = _drive is not null && !_rounds.HasZeroedFlows;
            _lines.OpenAll(isLoaded ? "this agent is leaving, and opens the line under load" : "this agent is leaving", now);
        }

        if (IsAlone)
        {
            StandAlone(now);
        }

        double linksWakeAt = _lines.Tend(Law, now);
        _drive?.Exchange(_lines.Breakers, Law.TrimV, now, urgent: leaves);
        State = leaves ? AgentState.Left : State;
        JudgeSettled();
        NextWake = Math.Min(Math.Min(linksWakeAt, _drive?.NextWake ?? double.MaxValue), _rounds.DueAt());
        NextWake = State == AgentState.Leaving ? Math.Min(NextWake, _departure.DeadlineFor(_drive)) : NextWake;
    }

    /// <summary>Opens the lines that cannot stay closed.</summary>
    private void ReviewLines(double now)
    {
        _recoversUntil = now < _recoversUntil ? _recoversUntil : null;
        if (Law.Failure is { } failure && State == AgentState.Running)
        {
            State = AgentState.Failed;
            _output.Report(new(AgentEventKind.LawFailed, null, failure.Message));
        }

        _drive?.Session.Review(now);
        if (!IsAlone && (WaitsForPlant || Law.Failure is not null))
        {
            _lines.OpenAll(WaitsForPlant ? "the converter is not available" : "the law has failed", now);
        }

        _rounds.BreakersAreClosed = _drive is null || _lines.WatchBreakers(_drive.Meters.Latest, _drive.IsUpToDate, now);
        _lines.Review(now);
        _lines.SendFirstMessages(Law, now);
    }

    /// <summary>A charge that has moved by a step changes the battery's limits and cost, as a new capacity does.</summary>
    private void WatchCharge(double? reading, double generationKw, double now)
    {
        if (Battery?.Update(Spec.Microgrid, reading, generationKw, now) == true)
        {
            FeedLaw();
            _settling.Restart(Round);
            NextWake = double.NegativeInfinity;
        }
    }

    private void FeedLaw()
    {
        var change = _feed.Update(Law, Spec, _drive, IsAlone ? null : MeetingV);
        _drive?.SetLimits(new(Spec.Microgrid, Spec.Constants, LoadKw, Law.MinOutput, Law.Capacity, _lines.Conductance)
        {
            IsOnlyVoltageHolder = Spec.IsOnlyVoltageHolder,
        });
        _rounds.InputsChanged(change);
    }

    private void StandAlone(double now)
    {
        double midBandV = Spec.Microgrid.MidBandV - (_drive?.Loop.OffsetV ?? 0);
        Law.StandAlone(MeetingV ?? midBandV);
        _drive?.StandAlone(Law, now);
    }

    private void RestartAfterDivergence(double now)
    {
        Divergences++;
        _recoversUntil = now + 2 * SwitchedLine.HoldOffTimeouts * _options.LinkTimeoutMs;
        _output.Report(new(AgentEventKind.Diverged, null, _options.Law.DivergenceRemedy ?? "the law starts afresh"));
        _lines.HoldOffAll("the law diverged", now);
    }

    private void JudgeSettled()
    {
        bool lawIsAtRest = IsAlone || _rounds.IsQuiet;
        bool plantIsAtRest = _drive is null || (_drive.IsAtRest && (IsSettled || _drive.IsUpToDate));
        bool isBusy = State != AgentState.Running || _recoversUntil is not null || _lines.Synchroniser.IsActive;
        _settling.Set(lawIsAtRest && plantIsAtRest && !isBusy, _rounds.IslandIsAtRest, Round);
        _settling.Report(_output, Round);
    }

    /// <summary>Runs a job that calls the law. If the law throws, the next tick opens the lines.</summary>
    private void Guarded(double now, Action<Agent, double> job)
    {
        try
        {
            job(this, now);
        }
        catch (LawFailedException)
        {
            NextWake = double.NegativeInfinity;
        }
    }

    private AgentSnapshot TakeSnapshot() => new(
        Spec.Id, IsSettled, Round, _settling.SettledRound, Law.Residual, Point, LoadKw, CapacityKw, WaitsForPlant, Divergences,
        _lines.Snapshot(Law))
    {
        RoundsToSettle = _settling.RoundsToSettle(Round),
        Failure = Law.Failure?.Message,
        Converter = _drive?.Snapshot(Spec),
        Battery = Battery is null ? null : new(Battery.Charge, Battery.PlannedAt),
    };
}
