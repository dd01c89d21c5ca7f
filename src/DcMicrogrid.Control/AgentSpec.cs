using DcMicrogrid.Grid;

namespace DcMicrogrid.Control;

/// <summary>All that an agent knows: its own microgrid and lines, and the network's constants.</summary>
internal sealed record AgentSpec(Microgrid Microgrid, IReadOnlyList<LineEnd> Lines, NetworkConstants Constants, bool HasPlant)
{
    public string Id => Microgrid.Id;

    /// <summary>The least change of generation that its register can show, or 0 for a float.</summary>
    public double PowerStepKw { get; init; }

    /// <summary>The same for the voltage.</summary>
    public double VoltageStepV { get; init; }

    /// <summary>
    /// The file holds the whole network, and no other converter in it holds a voltage. This one's voltage then moves no
    /// power, however short its lines are.
    /// </summary>
    public bool IsOnlyVoltageHolder { get; init; }

    /// <inheritdoc cref="SensorWarnings.UnsafePartnerOf"/>
    public string? UnsafePartner { get; init; }

    /// <summary>Set where the converter is commanded through a register that is too coarse for one of its ties.</summary>
    public CoarseTie? CoarseTie { get; init; }

    /// <summary>Makes copies, which then lie in memory beside the agent that reads them every round.</summary>
    public static AgentSpec Of(Topology topology, int row, bool hasPlant)
    {
        var site = topology.Microgrids[row];
        var points = site.Modbus == ModbusSettings.Default ? [] : RegisterMap.Of(topology, row).Points;
        double StepOf(Signal signal) => points.FirstOrDefault(point => point.Signal == signal)?.Step ?? 0;
        return new(site.With(null, null), [.. topology.EndsOf(row).Select(end => end with { })], topology.Constants, hasPlant)
        {
            IsOnlyVoltageHolder = HoldsVoltage(site)
                && topology.Neighbours.Count == 0
                && topology.Microgrids.Where(HoldsVoltage).Take(2).Count() == 1,
            UnsafePartner = hasPlant && HoldsVoltage(site) ? SensorWarnings.UnsafePartnerOf(topology, row) : null,
            PowerStepKw = StepOf(Signal.Generation),
            VoltageStepV = StepOf(Signal.Voltage),
        };
    }

    private static bool HoldsVoltage(Microgrid site) => site.Generator is not null && site.Control != ConverterKind.Power;
}
