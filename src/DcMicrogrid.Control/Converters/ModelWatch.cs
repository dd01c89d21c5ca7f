using DcMicrogrid.Control.Metering;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Control.Converters;

/// <summary>How one measurement differs from the plan.</summary>
/// <param name="PowerKw">z, the measured generation less the planned.</param>
/// <param name="VoltageV">The measured voltage less the planned.</param>
/// <param name="RoundingKw">The part of z that the registers' rounding can explain.</param>
/// <param name="RoundingV">The same for the voltage.</param>
internal readonly record struct LoopError(double PowerKw, double VoltageV, double RoundingKw, double RoundingV)
{
    /// <summary>The part of z that the plans can explain, while they still move.</summary>
    public double PlanKw { get; init; }

    /// <summary>The volts that the band kept the command from rising by. Negative if it kept it from falling.</summary>
    public double ClippedV { get; init; }
}

/// <summary>
/// Decides whether a plant with no noise needs the closed loop. An error that dies away is the law's or the converter's
/// transient, and correcting it would only have to be undone. One that stays is the model's.
/// </summary>
internal struct ModelWatch
{
    /// <summary>An error stays if, twice in a row, it changes by less than this share in the next many steps.</summary>
    private const double StayingShare = 3e-4;
    private const int Window = 20;

    /// <summary>
    /// A neighbour or a device that has failed also leaves an error that stays, until it is given up, by default within
    /// 2 s. A bias learnt from that would never quite be unlearnt. This many windows take longer.
    /// </summary>
    private const int FaultWindows = 12;

    /// <summary>
    /// Behind a very short line a converter takes minutes over its last watts. So what counts as no error grows, by one
    /// part in this many steps, up to the next factor. An error within that which stays is not worth correcting either.
    /// </summary>
    private const double PatienceSteps = 5000;
    private const double MaxFloorFactor = 10;

    private NoiseEstimate _powerNoise;
    private NoiseEstimate _voltageNoise;
    private int _steps;
    private int _stayed;
    private bool _isNoisy;
    private double _powerBefore;
    private double _voltageBefore;

    /// <summary>The last measurement matched the plan.</summary>
    public bool Agrees { get; private set; }

    /// <summary>The plant is off, and not getting nearer. No fault makes noise, so noise need not outlast one.</summary>
    public readonly bool Disagrees => _stayed >= (_isNoisy ? 2 : FaultWindows) && !Agrees;

    public void Add(in LoopError error, double floorKw, NetworkConstants network)
    {
        // Both errors as multiples of what counts as none.
        double power = error.PowerKw / floorKw;
        double voltage = error.VoltageV / Math.Max(ClosedLoop.VoltageFloor * network.VoltageV, error.RoundingV);
        double size = Math.Max(Math.Abs(power), Math.Abs(voltage));

        // An error that has just appeared has not stayed, however long the last one, which counted as none, had.
        bool wasQuiet = Math.Max(_powerNoise.Sigma, _voltageNoise.Sigma) <= 1;
        _stayed = Agrees && wasQuiet && size > MaxFloorFactor ? 0 : _stayed;
        _powerNoise.Add(power, double.MaxValue);
        _voltageNoise.Add(voltage, double.MaxValue);
        Agrees = size <= (_stayed >= 2 ? MaxFloorFactor : Math.Min(1 + _steps / PatienceSteps, MaxFloorFactor));
        if (++_steps % Window == 0)
        {
            _isNoisy = Math.Max(_powerNoise.Sigma, _voltageNoise.Sigma) > 1 && error.PlanKw == 0;

            // Both must stand. While guards give their sag back, the power can stand and only the voltage move.
            double change = Math.Max(Math.Abs(power - _powerBefore), Math.Abs(voltage - _voltageBefore));
            bool stands = size > error.PlanKw / floorKw && change <= StayingShare * size;
            _stayed = _isNoisy || stands ? _stayed + 1 : 0;
            _powerBefore = power;
            _voltageBefore = voltage;
        }
    }
}
