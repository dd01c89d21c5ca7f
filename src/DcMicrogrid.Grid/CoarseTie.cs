namespace DcMicrogrid.Grid;

/// <summary>
/// A tie whose voltage drop is too small for a converter's command register to set finely. At 20 kV a 32-bit float
/// moves in steps of 2 mV, and across a milliohm that is 39 kW.
/// </summary>
/// <param name="Partner">The converter at its other end.</param>
/// <param name="StepKw">The power that one step of the register moves.</param>
/// <param name="RatingKw">The smaller of the two converters' ratings.</param>
internal sealed record CoarseTie(string Partner, double StepKw, double RatingKw)
{
    /// <summary>A step below this share of the mean load is lost in what counts as settled.</summary>
    private const double NoticeableShare = 1e-3;

    /// <summary>A loop that hunts between two steps must not take a converter further than this over its rating.</summary>
    private const double MaxRatingShare = 0.1;

    public bool IsUnsafeToHunt => StepKw > MaxRatingShare * RatingKw;

    /// <summary>What it means for the converter, with the remedy. It follows the converter's name.</summary>
    public string Trouble =>
        $"cannot resolve the voltage drop to {Partner}: one step of its command register moves {StepKw:G3} kW. "
        + "Give it a finer register, or control: droop";

    /// <summary>The coarsest tie of a voltage converter with these registers, or null if all are fine enough.</summary>
    public static CoarseTie? Of(Topology topology, int row, RegisterMap registers)
    {
        var site = topology.Microgrids[row];
        if (site.Control != ConverterKind.Voltage || registers.Points.FirstOrDefault(IsCommand) is not { } command)
        {
            return null;
        }

        double stepV2 = site.VoltageMaxV * command.StepAt(site.VoltageMaxV);
        double noticeableKw = NoticeableShare * topology.Constants.PowerKw;
        return stepV2 * HolderTies.MaxConductance(topology) > noticeableKw
            && Coarsest(topology, row, stepV2) is { } tie && tie.StepKw > noticeableKw ? tie : null;
    }

    private static bool IsCommand(RegisterPoint point) => point.Signal == Signal.Command;

    private static CoarseTie? Coarsest(Topology topology, int row, double stepV2)
    {
        var site = topology.Microgrids[row];
        CoarseTie? coarsest = null;
        foreach (var ((from, to), resistance) in HolderTies.Of(topology))
        {
            if ((from == row || to == row) && stepV2 / resistance > (coarsest?.StepKw ?? 0))
            {
                var partner = topology.Microgrids[from == row ? to : from];
                coarsest = new(partner.Id, stepV2 / resistance, Math.Min(HolderTies.RatingKw(site), HolderTies.RatingKw(partner)));
            }
        }

        return coarsest;
    }
}
