using DcMicrogrid.Grid.Files;

namespace DcMicrogrid.Grid;

/// <summary>Where one value lies, and how it is coded: value = raw × scale × 10^exponent.</summary>
/// <param name="Signal">What the value is.</param>
/// <param name="Slot">The line, for a signal that each line has.</param>
/// <param name="Table">The Modbus table.</param>
/// <param name="Address">Its first register, counting from 0.</param>
/// <param name="Type">The raw number's type. A coil counts as a uint16 that holds 0 or 1.</param>
/// <param name="Scale">The fixed part of the scale.</param>
/// <param name="WordOrder">The order of its registers.</param>
internal sealed record RegisterPoint(
    Signal Signal,
    int Slot,
    RegisterTable Table,
    int Address,
    RegisterType Type,
    double Scale,
    WordOrder WordOrder)
{
    public const int BitsPerRegister = 16;

    /// <summary>SunSpec's scale factors lie between −10 and 10.</summary>
    public const int MaxExponent = 10;

    public WordOrder ByteOrder { get; init; }

    public int? Bit { get; init; }

    public bool Invert { get; init; }

    public int? ScaleRegister { get; init; }

    /// <summary>
    /// What the scale register holds. In a map it is the simulated plant's choice: a client reads its own.
    /// </summary>
    public int Exponent { get; init; }

    /// <summary>The raw values that mean "no data", or null for the type's usual one.</summary>
    public IReadOnlyList<double>? NoData { get; init; }

    public int Width => WidthOf(Type);

    public int End => Address + Width;

    /// <summary>The value of one raw unit.</summary>
    public double Factor => Exponent == 0 ? Scale : Scale * Math.Pow(10, Exponent);

    public bool IsFloat => Type is RegisterType.Float32 or RegisterType.Float64;

    /// <summary>The least change that a whole-number register can show, or 0 for a float.</summary>
    public double Step => IsFloat ? 0 : Math.Abs(Factor);

    public bool IsWritten => IsWrittenSignal(Signal);

    /// <summary>It is a coil, a discrete input or one bit of a register.</summary>
    public bool IsOneBit => Bit is not null || HoldsBits(Table);

    /// <summary>Its scale register, as a point of its own.</summary>
    public RegisterPoint? ScalePoint => ScaleRegister is { } address
        ? new(Signal, 0, Table, address, RegisterType.Int16, 1, WordOrder.HighFirst) { ByteOrder = ByteOrder }
        : null;

    public string Place => Table switch
    {
        RegisterTable.Coil => $"coil {Address}",
        RegisterTable.Discrete => $"discrete input {Address}",
        _ when Bit is { } bit => $"{Words.Of(Table)} register {Address}, bit {bit}",
        _ => $"{Words.Of(Table)} register {Address}",
    };

    public (double Min, double Max) RawRange => Type switch
    {
        RegisterType.Uint16 => (0, ushort.MaxValue),
        RegisterType.Int16 => (short.MinValue, short.MaxValue),
        RegisterType.Uint32 => (0, uint.MaxValue),
        RegisterType.Int32 => (int.MinValue, int.MaxValue),
        RegisterType.Float32 => (float.MinValue, float.MaxValue),
        _ => (double.MinValue, double.MaxValue),
    };

    /// <summary>The least change that it can show near a value. For a float that grows with the value.</summary>
    public double StepAt(double value)
    {
        double raw = Math.Abs(value / Factor);
        return Type switch
        {
            RegisterType.Float32 => Math.Abs(Factor) * (MathF.BitIncrement((float)raw) - (float)raw),
            RegisterType.Float64 => Math.Abs(Factor) * (Math.BitIncrement(raw) - raw),
            _ => Step,
        };
    }

    public static bool IsWrittenSignal(Signal signal) => signal >= Signal.IslandVoltage;

    /// <summary>Whether a signal can be carried by a single bit.</summary>
    public static bool IsOnOff(Signal signal) =>
        signal is Signal.Status or Signal.BreakerState or Signal.Heartbeat or Signal.Breaker;

    public static bool HoldsBits(RegisterTable table) => table is RegisterTable.Coil or RegisterTable.Discrete;

    public static int WidthOf(RegisterType type) => type switch
    {
        RegisterType.Uint16 or RegisterType.Int16 => 1,
        RegisterType.Float64 => 4,
        _ => 2,
    };
}
