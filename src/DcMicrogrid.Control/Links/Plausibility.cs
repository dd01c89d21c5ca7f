using System.Runtime.CompilerServices;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Control.Links;

/// <summary>Bounds that no sound agent's values come near. NaN fails every one of them.</summary>
internal static class Plausibility
{
    private const double PowerFactor = 1e7;
    private const double PriceFactor = 1e6;
    private const double VoltageFactor = 4;
    private const double ZeroErrorShare = 0.05;

    public static bool Allows(in LineValues values, SentValue[] payload, NetworkConstants network)
    {
        for (int index = 0; index < payload.Length; index++)
        {
            if (!Allows(values[index], payload[index].Quantity, network))
            {
                return false;
            }
        }

        return true;
    }

    public static bool Allows(in LinkMessage message, SentValue[] payload, NetworkConstants network) => message.Kind switch
    {
        MessageKind.Control => message.ValueCount == payload.Length && Allows(message.Values, payload, network),
        MessageKind.Hello => message.Greeting is { } hello
            && IsVoltage(hello.VoltageV, hello.Terms.Constants)
            && IsVoltage(hello.ReachV, hello.Terms.Constants),
        _ => true,
    };

    public static bool Allows(in Measurement measured, NetworkConstants network)
    {
        double mostPower = PowerFactor * network.PowerKw;
        foreach (double current in measured.LineCurrentsA.Span)
        {
            if (!(Math.Abs(current) * network.VoltageV / 1000 <= mostPower))
            {
                return false;
            }
        }

        // A meter at zero reads a little to either side of it.
        return Math.Abs(measured.LoadKw) <= mostPower
            && double.IsFinite(measured.CapacityKw)
            && measured.CapacityKw >= -ZeroErrorShare * network.PowerKw
            && Math.Abs(measured.GenerationKw) <= mostPower
            && Math.Abs(measured.ShedKw) <= mostPower
            && IsVoltage(measured.VoltageV + ZeroErrorShare * network.VoltageV, network);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Allows(double value, Quantity quantity, NetworkConstants network) => quantity switch
    {
        Quantity.Price => Math.Abs(value) <= MaxPrice(network),
        Quantity.NonNegativePrice => value >= 0 && value <= MaxPrice(network),
        Quantity.Power => Math.Abs(value) <= PowerFactor * network.PowerKw,
        Quantity.Voltage => IsVoltage(value, network),
        Quantity.VoltageSquared => value > 0 && value <= VoltageFactor * VoltageFactor * network.VoltageV * network.VoltageV,
        _ => double.IsFinite(value),
    };

    private static double MaxPrice(NetworkConstants network) => PriceFactor * (network.Price + network.ShedPrice);

    private static bool IsVoltage(double volts, NetworkConstants network) => volts >= 0 && volts <= VoltageFactor * network.VoltageV;
}
