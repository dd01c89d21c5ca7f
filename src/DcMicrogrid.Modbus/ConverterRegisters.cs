using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Modbus.Protocol;

namespace DcMicrogrid.Modbus;

/// <summary>The device answered, but a register holds no value.</summary>
internal sealed class NoDataException(string message) : ModbusException(message);

/// <summary>A copy of the registers that are read from one microgrid, and the measurement that they make.</summary>
internal sealed class ConverterRegisters
{
    private readonly RegisterMap _map;
    private readonly RegisterPoint[] _meters;
    private readonly RegisterPoint[] _scales;
    private readonly bool _readsBreakers;

    /// <summary>The words as last read, by <see cref="KeyOf"/>.</summary>
    private readonly Dictionary<int, int> _words = [];

    public ConverterRegisters(RegisterMap map)
    {
        _map = map;
        _meters = [.. map.Points.Where(point => !point.IsWritten)];
        var scales = map.Points.Select(point => point.ScalePoint).OfType<RegisterPoint>();
        _scales = [.. scales.DistinctBy(scale => (scale.Table, scale.Address))];
        _readsBreakers = map.Has(Signal.BreakerState);

        // The status comes last, so that it is no older than any value that it describes.
        var blocks = RegisterBlock.ForReading([.. _meters, .. _scales], map.Requests.MaxReadGap);
        Blocks = [.. blocks.OrderBy(block => block.Has(Signal.Status))];
    }

    /// <summary>The requests that one measurement takes.</summary>
    public IReadOnlyList<RegisterBlock> Blocks { get; }

    /// <summary>The scale registers as they were last read.</summary>
    public ushort[] ScaleWords =>
        Array.ConvertAll(_scales, scale => (ushort)_words.GetValueOrDefault(KeyOf(scale.Table, scale.Address)));

    public async Task<Measurement> ReadAsync(ModbusClient client)
    {
        foreach (var block in Blocks)
        {
            Store(block, await client.ReadAsync(_map.UnitId, block.Table, block.Address, block.Count));
        }

        return Measurement();
    }

    public void Store(RegisterBlock block, ushort[] words)
    {
        for (int i = 0; i < words.Length; i++)
        {
            _words[KeyOf(block.Table, block.Address + i)] = words[i];
        }
    }

    /// <summary>Decodes the copy, once every block has been stored.</summary>
    /// <exception cref="NoDataException">A register holds no value.</exception>
    public Measurement Measurement()
    {
        var values = new double[(int)Signal.LineCurrent];
        var currents = new double[_map.LineCount];
        var breakers = new bool[_readsBreakers ? _map.LineCount : 0];
        double? charge = null;
        foreach (var point in _meters)
        {
            double value = ValueOf(point);
            switch (point.Signal)
            {
                case Signal.LineCurrent:
                    currents[point.Slot] = value;
                    break;
                case Signal.BreakerState:
                    breakers[point.Slot] = value != 0;
                    break;
                case Signal.Charge:
                    charge = value;
                    break;
                default:
                    values[(int)point.Signal] = value;
                    break;
            }
        }

        return new(
            values[(int)Signal.Load],
            values[(int)Signal.Capacity],
            values[(int)Signal.Voltage],
            values[(int)Signal.Generation],
            values[(int)Signal.Shed],
            (PlantStatus)values[(int)Signal.Status],
            currents,
            breakers)
        {
            Charge = charge,
        };
    }

    /// <exception cref="NoDataException">The register, or its scale register, holds no value.</exception>
    public double ValueOf(RegisterPoint point)
    {
        point = Scaled(point);
        Span<ushort> words = stackalloc ushort[point.Width];
        for (int i = 0; i < words.Length; i++)
        {
            words[i] = (ushort)_words[KeyOf(point.Table, point.Address + i)];
        }

        if (RegisterCodec.HoldsNoData(point, words))
        {
            string raw = RegisterCodec.Join(point, words).ToString($"X{4 * point.Width}", null);
            throw new NoDataException($"{Describe(point)} reads 0x{raw}, which means no data");
        }

        return RegisterCodec.Decode(point, words);
    }

    /// <summary>A point with the power of ten that its scale register was last seen to hold.</summary>
    /// <exception cref="NoDataException">The scale register holds no power of ten.</exception>
    public RegisterPoint Scaled(RegisterPoint point)
    {
        if (point.ScalePoint is not { } scale)
        {
            return point;
        }

        ushort word = (ushort)_words[KeyOf(scale.Table, scale.Address)];
        double exponent = RegisterCodec.Decode(scale, [word]);
        return Math.Abs(exponent) <= RegisterPoint.MaxExponent
            ? point with { Exponent = (int)exponent }
            : throw new NoDataException(
                $"the scale register of {Describe(scale)} reads 0x{word:X4}, which is no power of ten");
    }

    /// <summary>One number for each register of each table. An address has 16 bits.</summary>
    private static int KeyOf(RegisterTable table, int address) => ((int)table << 16) + address;

    private string Describe(RegisterPoint point) => $"{Words.Of(point.Signal)} (unit {_map.UnitId}, {point.Place})";
}
