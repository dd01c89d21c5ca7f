using DcMicrogrid.Control;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Grid;
using DcMicrogrid.Physics.Solver;

namespace DcMicrogrid.Results;

/// <summary>The numbers kept of one microgrid at one moment. NaN stands for one that does not apply.</summary>
internal readonly record struct Sample(
    double TimeS, long Round, string State, OperatingPoint? Point, Measurement? Measured, double LoadKw, double CapacityKw, double Error)
{
    public const string Settled = "settled";
    public const string Unsettled = "unsettled";
    public const string Offline = "offline";

    public static Sample Of(double timeS, long round, bool? settled, OperatingPoint? point, Measurement? measured, Microgrid due) =>
        new(timeS, round, StateOf(settled), point, measured, due.LoadKw, due.Generator?.CapacityKw ?? double.NaN, double.NaN);

    public Sample Against(OptimalBus? optimal, LawTraits law, NetworkConstants network) =>
        optimal is { } bus ? this with { Error = ErrorOf(Point, Measured, law, bus, network) } : this;

    public static string StateOf(bool? settled) => settled switch { true => Settled, false => Unsettled, null => Offline };

    /// <summary>How far a microgrid's dispatch is from the optimum: the larger error of generation and shed load, over S.</summary>
    public static double ErrorOf(
        OperatingPoint? point, Measurement? measured, LawTraits law, OptimalBus optimal, NetworkConstants network)
    {
        // A law that steps on measurements is judged by what the plant does, since its commands absorb the converters' errors.
        if (measured is { } plant && (point is null || law.Basis == LawBasis.Measurements))
        {
            // A surplus first takes the generator below its minimum. The rest turns down a negative load, which no meter
            // shows: any error in that is taken up by the converters, and is seen there.
            double turnedDown = Math.Min(optimal.SurplusKw, Math.Max(optimal.GenerationKw, 0));
            double supplyError = plant.GenerationKw - (optimal.GenerationKw - turnedDown);
            return Math.Max(Math.Abs(supplyError), Math.Abs(Math.Max(plant.ShedKw, 0) - optimal.ShedKw)) / network.PowerKw;
        }

        return point is { } plan
            ? Math.Max(Math.Abs(plan.GenerationKw - optimal.GenerationKw), Math.Abs(plan.ShedKw - optimal.ShedKw)) / network.PowerKw
            : double.NaN;
    }
}
