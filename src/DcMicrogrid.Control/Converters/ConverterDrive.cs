using DcMicrogrid.Control.Laws;
using DcMicrogrid.Control.Metering;
using DcMicrogrid.Control.Rounds;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Control.Converters;

/// <summary>
/// Everything between a law's plan and the converter:
/// <code>
/// plan → CommandRamp → + Feedback (closed loop and guards) → CommandWriter → DeviceSession → device → Meters
/// </code>
/// </summary>
internal sealed class ConverterDrive(IDevice device, ControlOptions options, IAgentOutput output)
{
    /// <summary>At rest the meters are read this often, so that a load step is met soon and the device has little to do.</summary>
    private const double RestPollMs = 50;

    /// <summary>While the plans still move, they can explain an error of this share of S, and this many residuals.</summary>
    private const double MovingPlanShare = 1e-3;
    private const double ResidualsOfError = 1000;

    /// <summary>A line is idle below this share of S. With real sensors a little more goes on circulating.</summary>
    private const double IdleShare = 0.03;
    private const double NoisyIdleShare = 0.1;

    private readonly RatingTrim _ratings = new();
    private readonly Feedback _feedback = new();
    private CommandRamp _ramp;
    private CommandWriter _writer;
    private OperatingLimits _limits;
    private double _steppedAt = double.NegativeInfinity;
    private double _loneStepAt = double.NegativeInfinity;
    private double _planErrorKw;

    /// <summary>The reading that a law's next round waits for, or 0.</summary>
    private long _freshTicket;

    /// <summary>The first exchange that can carry the ramp's last step.</summary>
    private long _stepTicket;

    /// <summary>When the commands, which have changed, are to go out. Infinite while they have not changed.</summary>
    private double _sendAt = double.PositiveInfinity;

    public DeviceSession Session { get; } = new(device, options, output);

    public Meters Meters { get; } = new();

    public ClosedLoop Loop => _feedback.Loop;

    public LawBasis Basis { get; } = options.Law.Basis;

    public ref readonly OperatingLimits Limits => ref _limits;

    public bool IsFollowing => Session.State == DeviceState.Following;

    public RampState RampState => _ramp.State;

    /// <summary>The voltage that is commanded, before trim and guard.</summary>
    public double PlannedV => _ramp.Output.VoltageV;

    /// <summary>The band that the bus can be commanded into. Commands keep within the limits, so an offset narrows it.</summary>
    public (double MinV, double MaxV) ReachableBand(Microgrid site)
    {
        double offsetV = site.Control == ConverterKind.Droop ? 0 : _feedback.ConverterOffsetV;
        return (site.VoltageMinV + Math.Max(0, offsetV), site.VoltageMaxV + Math.Min(0, offsetV));
    }

    /// <summary>The device holds the present commands, and its meters were read after it took them.</summary>
    public bool IsUpToDate => double.IsPositiveInfinity(_sendAt) && Session.IsUpToDate;

    /// <summary>The device has taken the ramp's last step. The guard and the trim may have moved on since.</summary>
    public bool HasTakenStep => Session.HasAccepted(_stepTicket);

    /// <summary>The commands are the plan, and the meters show nothing left to learn or to correct.</summary>
    public bool IsAtRest => IsFollowing && !_feedback.IsGuarding && Meters.AreMature && _ramp.State switch
    {
        RampState.Alone => HasArrived,
        RampState.Tracking => !IsClosingLoop || Loop.IsAtRest,
        _ => false,
    };

    /// <summary>A lone converter's commands have reached its plan.</summary>
    public bool HasArrived { get; private set; }

    public double NextWake
    {
        get
        {
            if (Session.AwaitsReply || !Session.IsCommanding)
            {
                return Session.HeartbeatAt;
            }

            bool corrects = IsClosingLoop && !Loop.IsAtRest;
            bool moves = _ramp.State == RampState.Alone && !(HasArrived && IsFollowing);
            bool isBusy = corrects || moves || _ramp.OwesPower || _feedback.IsGuarding || !Meters.AreMature;
            double pollMs = isBusy ? ControlOptions.ConverterStepMs : RestPollMs;
            return Math.Min(Math.Min(_sendAt, Session.HeartbeatAt), Session.ExchangedAt + pollMs);
        }
    }

    /// <summary>The closed loop is at work. On a dead bus it has nothing to go by.</summary>
    private bool IsClosingLoop => _ramp.State == RampState.Tracking && Basis == LawBasis.TrimmedModel && Meters.IsLive;

    public bool AwaitsFreshReading => _freshTicket != 0 && !Session.HasRead(_freshTicket);

    /// <summary>For a law that steps on measurements: asks for a reading, and returns true once, when it has come.</summary>
    public bool TakeFreshReading(double now)
    {
        if (_freshTicket == 0)
        {
            Session.Exchange(null, changed: false, now);
            _freshTicket = Session.Ticket;
        }

        bool fresh = Session.HasRead(_freshTicket);
        _freshTicket = fresh ? 0 : _freshTicket;
        return fresh;
    }

    public ConverterSnapshot Snapshot(AgentSpec spec)
    {
        bool corrected = Loop.State != LoopState.Observing;
        double uncertainty = Meters.UncertaintyKw + (corrected && Meters.AreNoisy ? Loop.HiddenKw : 0);
        Measurement? measured = Session.HasFreshMeters ? Meters.Filtered : null;
        string? busy = WhatIsLeft() ?? spec.CoarseTie?.Trouble;
        return new(Session.State, Session.Trouble, measured, uncertainty, busy, corrected, Loop.TrimV, Loop.BiasKw);
    }

    /// <summary>The lines have new slots.</summary>
    public void Remapped()
    {
        Meters.ForgetLines();
        _ratings.Forget();
        _sendAt = double.NegativeInfinity;
    }

    /// <summary>Whether every line's measured flow is small enough to open it with.</summary>
    public bool AreLinesIdle()
    {
        double maxKw = (Meters.AreNoisy ? NoisyIdleShare : IdleShare) * _limits.Network.PowerKw;
        foreach (double currentA in Meters.Latest.LineCurrentsA.Span)
        {
            if (Math.Abs(currentA) * Meters.Latest.VoltageV / 1000 > maxKw)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Gives the law this round's limits on its lines.</summary>
    public void PrepareStep(ControlLaw law, AgentSpec spec, bool zeroFlows)
    {
        _ratings.NotePlan(law, spec);
        for (int slot = 0; slot < spec.Lines.Count; slot++)
        {
            law.SetLineLimits(slot, _ratings.RatingA(slot, spec.Lines[slot]), zeroFlows ? 0 : double.PositiveInfinity);
        }
    }

    /// <summary>Takes the device's answer. Returns whether it held a usable measurement.</summary>
    public bool Receive(in DeviceReply reply, AgentSpec spec, double now)
    {
        if (Session.Receive(reply, spec, now) is not { } measured)
        {
            return false;
        }

        Meters.Add(measured, spec);
        return true;
    }

    /// <summary>Takes the converter's limits, and meets a change of the load on the spot.</summary>
    public void SetLimits(in OperatingLimits limits)
    {
        double loadChange = limits.LoadKw - _limits.LoadKw;
        bool changed = loadChange != 0 || limits.MaxKw != _limits.MaxKw || limits.MinKw != _limits.MinKw;
        _limits = limits;
        if (changed)
        {
            _ramp.Absorb(loadChange, limits);
            _sendAt = double.NegativeInfinity;
        }
    }

    /// <summary>Acts on the measurement just received: moves the device's state on, and steps the guard and the loop.</summary>
    public void React(AgentSpec spec, double now)
    {
        ref readonly var measured = ref Meters.Latest;
        var before = Session.State;
        bool inFallback = measured.Status.HasFlag(PlantStatus.Fallback);
        Session.Observe(inFallback, FollowCheck.Follows(Session.Applied, measured, _limits), now);
        bool isNextStep = !Session.IsRepeat && now - _steppedAt >= ControlOptions.ConverterStepMs / 2;
        if (Session.State == DeviceState.TakingOver && before != DeviceState.TakingOver)
        {
            TakeOver(measured);
        }
        else if (IsFollowing && _ramp.State == RampState.Alone)
        {
            bool standsStill = IsUpToDate && HasArrived && _limits.HasConverter;
            _sendAt = _feedback.Calibrate(Meters, standsStill ? _writer.CommandedV : null, spec) ? now : _sendAt;
        }
        else if (IsFollowing && isNextStep)
        {
            _steppedAt = now;
            StepFeedback(spec, now);
        }
    }

    /// <summary>A line has opened or closed.</summary>
    public void Switched(bool alone)
    {
        _sendAt = double.NegativeInfinity;
        _freshTicket = 0;
        HasArrived = false;
        Loop.Restart();
        _ramp.Hold();
        if (alone)
        {
            // The voltage goes on from where the guard has taken it.
            var held = _ramp.Output;
            _ramp.Jump(Setpoints.At(_limits.Site, held.Generation, held.Shed, held.VoltageV + _feedback.GuardOffsetV), RampState.Alone);
            _feedback.ResetGuards();
            Loop.StandAlone();
        }
    }

    /// <summary>Follows the plan of a law with no line.</summary>
    public void StandAlone(ControlLaw law, double now)
    {
        if (!Session.IsCommanding)
        {
            return;
        }

        var plan = Setpoints.Of(law);
        var before = _ramp.Output;
        bool stepIsDue = IsFollowing && HasTakenStep && now - _loneStepAt >= ControlOptions.ConverterStepMs;
        _ramp.StandAlone(plan, _limits, stepIsDue);
        _loneStepAt = stepIsDue && _ramp.Output != before ? now : _loneStepAt;
        HasArrived = _ramp.Output == plan;
        SendStepIf(_ramp.Output != before);
    }

    /// <inheritdoc cref="CommandRamp.BearableStage"/>
    public int BearableStage(ControlLaw law) => Basis == LawBasis.TrimmedModel
        ? _ramp.BearableStage(Setpoints.Of(law), law.Imbalance, _limits)
        : CalmCount.TrackingStage;

    /// <summary>Follows the plan of the round just taken.</summary>
    public void Follow(ControlLaw law, in CalmCount calm)
    {
        var plan = Setpoints.Of(law);
        switch (Basis)
        {
            case LawBasis.TrimmedModel:
                _ramp.Follow(plan, calm.Stage);
                break;
            case LawBasis.OpenLoopModel:
                _ramp.Smooth(plan, calm.QuietRounds > 0);
                break;
            default:
                _ramp.Jump(plan, RampState.Tracking);
                break;
        }

        Loop.CountRound(calm.StageLength);
        double planError = calm.IsAtRest ? 0 : MovingPlanShare + ResidualsOfError * law.Residual;
        _planErrorKw = calm.IsIslandQuiet ? planError * _limits.Network.PowerKw : double.PositiveInfinity;
        if (_ramp.State != RampState.Tracking)
        {
            Loop.Restart();
        }

        SendStepIf(_writer.IsNews(_ramp.Output, _limits));
    }

    /// <summary>Sends the commands if they have changed or a heartbeat is due, or else reads the meters if that is due.</summary>
    /// <param name="breakers">Which breakers are to be closed.</param>
    /// <param name="limitShiftV">How far the voltage command may lie outside the band, to make up for an offset.</param>
    /// <param name="now">The time.</param>
    /// <param name="urgent">Does not wait for the reply to the exchange before.</param>
    public void Exchange(ReadOnlyMemory<bool> breakers, double limitShiftV, double now, bool urgent)
    {
        if (now < NextWake && !urgent)
        {
            return;
        }

        bool changed = !double.IsPositiveInfinity(_sendAt);
        if (!Session.IsCommanding || (!changed && now < Session.HeartbeatAt))
        {
            Session.Exchange(null, changed: false, now);
            return;
        }

        _sendAt = double.PositiveInfinity;
        var corrections = _feedback.Corrections with { LimitShiftV = limitShiftV };
        Session.Exchange(_writer.Write(_ramp.Output, corrections, _limits, breakers), changed, now);
    }

    /// <summary>Starts from the voltage that is measured now, with the converter serving its own load.</summary>
    private void TakeOver(in Measurement measured)
    {
        var site = _limits.Site;
        double volts = measured.VoltageV > 0 ? measured.VoltageV : site.MidBandV;
        double planned = Math.Clamp(volts, site.VoltageMinV, site.VoltageMaxV) - Loop.TrimV;
        double generation = Math.Clamp(_limits.LoadKw, Math.Min(_limits.MinKw, 0), _limits.MaxKw);
        _ramp.Jump(Setpoints.At(site, generation, _limits.LoadKw - generation, planned), RampState.Alone);
        _feedback.ResetGuards();
        _sendAt = double.NegativeInfinity;
        HasArrived = false;
    }

    private void StepFeedback(AgentSpec spec, double now)
    {
        var before = (_feedback.Corrections, _ramp.Output);
        _ramp.Repay(_limits);
        if (Basis == LawBasis.TrimmedModel)
        {
            AppliedCommand? applied = Session.IsUpToDate ? Session.Applied : null;
            var error = _writer.ErrorOf(Meters.Latest, applied, _limits, spec) with { PlanKw = _planErrorKw };
            _feedback.Trim(Meters, _limits, error, _ramp.State);
            _ramp.Observe(Meters, _limits);
        }

        if (IsClosingLoop && Loop.State != LoopState.Observing)
        {
            _ratings.Learn(Meters.Latest, spec);
        }

        _feedback.Guard(Meters, _limits, _ramp.Output, now);
        if (before != (_feedback.Corrections, _ramp.Output))
        {
            _sendAt = Math.Min(_sendAt, Session.CommandedAt + ControlOptions.ConverterStepMs);
        }
    }

    private string? WhatIsLeft() => this switch
    {
        { IsAtRest: true } => null,
        { _feedback.IsGuarding: true } => "is holding its converter within its limits",
        { RampState: RampState.Holding } => "holds its converter until the island's plan is balanced",
        { RampState: RampState.Ramping } or { RampState: RampState.Alone, HasArrived: false } => "is moving its converter",
        { Meters.AreMature: false } => "is averaging its noisy meters",
        _ => "is correcting its converter, which does not yet give what was planned",
    };

    private void SendStepIf(bool moved)
    {
        if (moved)
        {
            _sendAt = double.NegativeInfinity;
            _stepTicket = Session.Ticket + 1;
        }
    }
}
