using DcMicrogrid.Control.Metering;

namespace DcMicrogrid.Control.Converters;

internal enum LoopState
{
    /// <summary>The plant has done what the model said so far, and is commanded with no correction.</summary>
    Observing,

    /// <summary>Trim and bias move until the converter gives what was planned.</summary>
    Correcting,

    /// <summary>The meters cannot tell the plant from the plan. Trim and bias stand still.</summary>
    Resting,
}

/// <summary>
/// Makes the plant do what a model-based law has planned, though sensors and resistances are off. It is local, and sends
/// nothing. With z = measured − planned generation, each step is
/// <code>
/// u −= α z / G       the trim, added to the commanded voltage, makes the converter give what was planned
/// b += β z           the bias, added to the load that the law sees, is what no trim can remove, such as extra loss
/// o  = V − V_plan    the offset, by which the law's voltage limits move, so that the measured voltage keeps its band
/// </code>
/// </summary>
internal sealed class ClosedLoop
{
    /// <summary>α. It falls to the second value once z is within its noise, so that noise moves the plant little.</summary>
    private const double TrimGain = 0.12;
    private const double QuietTrimGain = 0.04;

    /// <summary>α is cut by this factor each time z overshoots, as with a slow converter, and recovers by the next.</summary>
    private const double OvershootCut = 0.6;
    private const double GainRecovery = 1.005;
    private const double MinGainShare = 0.1;

    /// <summary>z counts up to this share of the converter's rating. More is a transient, which is the guard's job.</summary>
    private const double MaxErrorShare = 0.15;

    /// <summary>
    /// All trims together can drift, since that moves no power. So one beyond a sensor's error, this share of V₀, leaks back
    /// at the next rate for the first steps of each correction. What was really needed is then learnt again.
    /// </summary>
    private const double UsualTrimShare = 0.007;
    private const double TrimLeak = 0.01;
    private const int LeakSteps = 30;
    private const double MaxTrimShare = 0.05;

    /// <summary>The most that a power converter's command is trimmed, as a share of its rating.</summary>
    private const double MaxPowerTrimShare = 0.03;

    /// <summary>β. It is well below α, and waits this many steps, so that the trims take what they can remove.</summary>
    private const double BiasGain = 0.01;
    private const int BiasWaitSteps = 60;

    /// <summary>The bias goes by z up to this share of the rating, and never passes the next.</summary>
    private const double BiasErrorShare = 0.004;
    private const double MaxBiasShare = 0.1;

    /// <summary>While the loop corrects, the law is given a new offset once in this many steps.</summary>
    private const int OffsetEverySteps = 32;

    /// <summary>The most steps that the trim takes before there is a plan. A load may change meanwhile.</summary>
    private const int MaxEarlySteps = 100;

    /// <summary>Until then it may ask for this share of V₀ more than the band allows.</summary>
    private const double MaxEarlyClipShare = 0.002;

    /// <summary>z is judged by its mean over this many steps, and the gain goes by the mean over the next.</summary>
    private const int Window = 64;
    private const int RecentWindow = 6;

    /// <summary>The loop rests when that mean is within this many σ of one reading, and wakes beyond the next.</summary>
    private const double RestSigmas = 0.2;
    private const double WakeSigmas = 0.6;

    /// <summary>It wakes at once for one reading that is this many σ off.</summary>
    private const double JumpSigmas = 6;

    /// <summary>With no noise, z within this share of the mean load is no error, nor is o within the next share of V₀.</summary>
    public const double PowerFloor = 3e-5;
    public const double VoltageFloor = 2e-5;

    private ModelWatch _watch;
    private NoiseEstimate _noise;
    private FilteredReading _offset;
    private double _bias;
    private double _mean;
    private double _recent;
    private double _gainShare = 1;
    private int _lastSign;
    private int _steps;
    private int _calmSteps;
    private long _earlySteps;
    private bool _hasTracked;
    private int _crossingRounds;
    private int _waitRounds;

    public LoopState State { get; private set; }

    /// <summary>u. It belongs to the sensor, so it is kept when a line opens, and used when one closes.</summary>
    public double TrimV { get; private set; }

    /// <summary>Added to a power converter's command.</summary>
    public double TrimKw { get; private set; }

    /// <summary>b.</summary>
    public double BiasKw { get; private set; }

    /// <summary>o.</summary>
    public double OffsetV { get; private set; }

    /// <summary>How far the converter's power may be from the plan without the loop acting.</summary>
    public double ToleranceKw { get; private set; }

    /// <summary>The error that noise can hide. A coarse command hides none, since the meters show what it does.</summary>
    public double HiddenKw => WakeSigmas * _noise.Sigma;

    /// <summary>
    /// The plant has left the plan. A load or a line elsewhere may have changed, and that is not the sensors' fault, so
    /// the loop does nothing until such news has had time to arrive.
    /// </summary>
    public bool WaitsForNews => _waitRounds > 0;

    /// <summary>As far as the meters can tell, the plant does what was planned.</summary>
    public bool IsAtRest => State == LoopState.Observing ? _watch.Agrees : State == LoopState.Resting;

    /// <summary>The lines or the plan have changed, so the means start afresh.</summary>
    public void Restart()
    {
        _watch = default;
        _steps = 0;
        _calmSteps = 0;
        _lastSign = _hasTracked ? 0 : _lastSign;
        State = State == LoopState.Observing ? State : LoopState.Correcting;
    }

    /// <summary>With no line closed there is nothing to correct, and the losses that the bias stood for are gone.</summary>
    public void StandAlone()
    {
        Restart();
        _bias = 0;
        BiasKw = 0;
        OffsetV = TrimV;
    }

    /// <summary>Counts a round of the law.</summary>
    /// <param name="crossingRounds">The rounds in which news crosses the island.</param>
    public void CountRound(int crossingRounds)
    {
        _crossingRounds = crossingRounds;
        _waitRounds = Math.Max(0, _waitRounds - 1);
    }

    /// <summary>
    /// A step of the trim alone, before the commands have first tracked a plan. When its first line has just closed, a
    /// converter's error can only be the sensors', and the sooner that is trimmed the less it loads the converter.
    /// </summary>
    public void StepEarly(Meters meters, in OperatingLimits limits, in LoopError error, bool isRamping, ref OverloadGuard guard)
    {
        // A ramp on short lines is long, and slow enough for the trim to go on throughout.
        _earlySteps += isRamping ? 0 : 1;
        if (meters.AreNoisy && limits.HoldsVoltage && !_hasTracked && (isRamping || _earlySteps <= MaxEarlySteps))
        {
            State = LoopState.Correcting;
            _noise.Add(error.PowerKw, Meters.MaxNoiseShare * limits.RatingKw);
            _recent += (error.PowerKw - _recent) / RecentWindow;

            // No offset is learnt yet, so nothing would make room for a trim that pushes against the band.
            bool pushesAgainstBand = error.ClippedV * error.PowerKw < 0
                && Math.Abs(error.ClippedV) > MaxEarlyClipShare * limits.Network.VoltageV;
            if (!pushesAgainstBand)
            {
                Correct(error, error.RoundingKw, limits, ref guard);
            }
        }
    }

    /// <summary>One step, on a measurement taken while the commands track the plan.</summary>
    public void Step(Meters meters, in OperatingLimits limits, in LoopError error, ref OverloadGuard guard)
    {
        _hasTracked = true;
        double floor = Math.Max(PowerFloor * limits.Network.PowerKw, error.RoundingKw);
        if (State == LoopState.Observing)
        {
            Observe(meters, limits, error, floor);
            return;
        }

        if (WaitsForNews)
        {
            return;
        }

        double z = error.PowerKw;
        _steps = Math.Min(_steps + 1, int.MaxValue - 1);
        _noise.Add(z, Meters.MaxNoiseShare * limits.RatingKw);
        _mean += (z - _mean) / (_noise.Sigma > floor ? Math.Min(_steps, Window) : 1);
        _recent += (z - _recent) / Math.Min(_steps, RecentWindow);
        if (State == LoopState.Resting && HasMoved(error, limits, floor))
        {
            State = LoopState.Correcting;
            _calmSteps = 0;
            _waitRounds = _crossingRounds;
            return;
        }

        LearnOffset(error, limits);
        if (State == LoopState.Correcting && limits.HasConverter)
        {
            Correct(error, floor, limits, ref guard);
        }

        RestIfCalm(floor);
        if (!limits.HasConverter)
        {
            TrimV = OffsetV;
        }
    }

    private void Observe(Meters meters, in OperatingLimits limits, in LoopError error, double floor)
    {
        bool agreed = _watch.Agrees;
        ToleranceKw = floor;
        _watch.Add(error, floor, limits.Network);
        _waitRounds = agreed && !_watch.Agrees ? _crossingRounds : _waitRounds;
        if (meters.AreNoisy || (_watch.Disagrees && !WaitsForNews))
        {
            State = LoopState.Correcting;
        }
    }

    /// <summary>Whether a plant that was at rest has left the plan by more than its noise.</summary>
    private bool HasMoved(in LoopError error, in OperatingLimits limits, double floor)
    {
        double jumpV = JumpSigmas * _offset.Sigma + 2 * Math.Max(VoltageFloor * limits.Network.VoltageV, error.RoundingV);
        return Math.Abs(_mean) > ToleranceKw
            || Math.Abs(error.PowerKw) > JumpSigmas * _noise.Sigma + 2 * floor
            || Math.Abs(error.VoltageV - OffsetV) > jumpV;
    }

    private void LearnOffset(in LoopError error, in OperatingLimits limits)
    {
        double top = limits.Network.VoltageV;
        _offset.Add(Math.Clamp(error.VoltageV, -MaxTrimShare * top, MaxTrimShare * top), Meters.MaxNoiseShare * top / 10);

        // A new limit sends the law on its way again, and the trim waits meanwhile. So the trim gets a turn between two.
        bool isDue = State == LoopState.Resting || _steps % OffsetEverySteps == 0;
        if (isDue && Math.Abs(_offset.Value - OffsetV) > Math.Max(VoltageFloor * top, error.RoundingV))
        {
            OffsetV = _offset.Value;
        }
    }

    private void RestIfCalm(double floor)
    {
        double sigma = _noise.Sigma;
        ToleranceKw = Math.Max(2 * floor, WakeSigmas * sigma);

        // A mean that is small only because z swings about 0 is no rest.
        double swing = Math.Max(floor, 4 * sigma / Math.Sqrt(RecentWindow));
        _calmSteps = Math.Abs(_recent) <= swing ? _calmSteps + 1 : 0;
        if (_calmSteps >= Window && Math.Abs(_mean) <= Math.Max(floor, RestSigmas * sigma))
        {
            State = LoopState.Resting;
        }
    }

    private void Correct(in LoopError error, double floor, in OperatingLimits limits, ref OverloadGuard guard)
    {
        bool beyondNoise = Math.Abs(_recent) > Math.Max(floor, 3 * _noise.Sigma / Math.Sqrt(RecentWindow));
        AdaptGain(beyondNoise ? Math.Sign(_recent) : 0);
        double gain = _gainShare * (beyondNoise ? TrimGain : QuietTrimGain);
        double maxError = MaxErrorShare * limits.RatingKw;
        double z = Math.Clamp(error.PowerKw, -maxError, maxError);
        double stepV = limits switch
        {
            { HoldsVoltage: false } => TrimPower(z, error.VoltageV, gain, limits),

            // No trim can change what the only holder of a voltage gives. Its error is all the bias's.
            { IsOnlyVoltageHolder: true } => 0,
            _ => -gain * z / limits.Stiffness,
        };
        double usual = UsualTrimShare * limits.Network.VoltageV;
        double maxTrim = MaxTrimShare * limits.Network.VoltageV;
        double maxLeak = gain * maxError / limits.Stiffness / 4;
        double leak = _steps is > 0 and <= LeakSteps ? TrimLeak * (TrimV - Math.Clamp(TrimV, -usual, usual)) : 0;
        leak = Math.Clamp(leak, -maxLeak, maxLeak);
        TrimV = Math.Clamp(TrimV + stepV - leak + guard.HandOver(gain), -maxTrim, maxTrim);
        if (_steps > BiasWaitSteps)
        {
            double maxStep = BiasErrorShare * limits.RatingKw;
            double maxBias = MaxBiasShare * limits.RatingKw;
            _bias = Math.Clamp(_bias + _gainShare * BiasGain * Math.Clamp(_mean, -maxStep, maxStep), -maxBias, maxBias);

            // The law is given the bias in steps, or it would never come to rest.
            BiasKw = Math.Abs(_bias - BiasKw) > Math.Max(floor, RestSigmas * _noise.Sigma) / 2 ? _bias : BiasKw;
        }
    }

    /// <summary>
    /// Trims a power converter's command, and returns the step of its island voltage. That follows the bus, so that the
    /// converter could take an island over with no jump. Where it does hold one, this is the same as a droop converter's trim.
    /// </summary>
    private double TrimPower(double z, double voltageErrorV, double gain, in OperatingLimits limits)
    {
        // In an island the converter gives more as its bus sags. That part of z is no error of the converter's.
        double sagV = TrimV - voltageErrorV;
        double unexplained = z - 2 * limits.Network.VoltageV * sagV / limits.DroopV2PerKw;
        bool undoesTrim = unexplained * TrimKw > 0;
        double error = undoesTrim ? unexplained : Math.Clamp(unexplained, Math.Min(z, 0), Math.Max(z, 0));
        double maxTrim = MaxPowerTrimShare * limits.RatingKw;
        double next = Math.Clamp(TrimKw - gain * error, -maxTrim, maxTrim);
        TrimKw = next * TrimKw < 0 ? 0 : next;
        return -gain * sagV;
    }

    private void AdaptGain(int sign)
    {
        bool overshot = sign != 0 && sign == -_lastSign;
        _gainShare = Math.Clamp(_gainShare * (overshot ? OvershootCut : GainRecovery), MinGainShare, 1);
        _lastSign = sign == 0 ? _lastSign : sign;
    }
}
