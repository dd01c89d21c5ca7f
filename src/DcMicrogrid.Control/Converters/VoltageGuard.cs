using DcMicrogrid.Control.Metering;

namespace DcMicrogrid.Control.Converters;

/// <summary>
/// Brings a bus that has left its band back from its own meter, until there is a new plan. Below the band it sheds load.
/// Above it, a converter that does not hold the voltage turns its power down. Both are given back slowly.
/// </summary>
internal struct VoltageGuard
{
    /// <summary>The guard acts this share of V₀ outside the band, plus this many σ of the meter's noise.</summary>
    private const double MarginShare = 0.004;
    private const double MarginSigmas = 2;

    /// <summary>A real sensor may read this share of V₀ outside the band only because its neighbours' sensors differ.</summary>
    private const double NoisyMarginShare = 0.008;

    /// <summary>One step moves at most this share of the load or the rating, which it reaches the next share of V₀ out.</summary>
    private const double StepShare = 0.03;
    private const double FullStepShare = 0.02;

    /// <summary>It gives back this much more slowly, or a weak island would swing from one side of its band to the other.</summary>
    private const double ReleaseShare = 0.1;

    /// <summary>Load shed on top of the plan.</summary>
    public double ShedKw { get; private set; }

    /// <summary>Power taken off the plan.</summary>
    public double CutKw { get; private set; }

    public readonly bool IsActive => ShedKw > 0 || CutKw > 0;

    /// <summary>One step, on a fresh measurement of a live bus.</summary>
    public void Step(Meters meters, in OperatingLimits limits, in Setpoints planned)
    {
        double top = limits.Network.VoltageV;
        double margin = (meters.AreNoisy ? NoisyMarginShare : MarginShare) * top + MarginSigmas * meters.Voltage.Sigma;
        double below = limits.Site.VoltageMinV - margin - meters.Latest.VoltageV;
        double above = meters.Latest.VoltageV - (limits.Site.VoltageMaxV + margin);
        double StepOf(double outsideV) => StepShare * Math.Clamp(outsideV / (FullStepShare * top), -ReleaseShare, 1);

        double maxShed = Math.Max(0, limits.SheddableKw - planned.Shed);
        double aboveLowestKw = Math.Max(0, planned.Generation - Math.Min(0, limits.MinKw));
        double maxCut = limits.Site.Control == Grid.ConverterKind.Voltage ? 0 : aboveLowestKw;
        ShedKw = Math.Clamp(ShedKw + StepOf(below) * limits.SheddableKw, 0, maxShed);
        CutKw = Math.Clamp(CutKw + StepOf(above) * limits.RatingKw, 0, maxCut);
    }
}
