using DcMicrogrid.Grid;

namespace DcMicrogrid.Control.Rounds;

/// <summary>
/// Lets an island agree, with no centre, how fast its converters may move and when its rounds may slow down.
/// The count is divided into stages, each longer than the island is wide. An agent stops its count at the start of the
/// highest stage that it can bear, and never counts more than one past a neighbour. So the whole island is in the same
/// stage, and enters the next in the same round.
/// </summary>
/// <remarks>
/// <code>
/// stage 0        some plan is unbalanced: converters hold
/// stages 1 to 5  converters go 1/4096, 1/512, 1/64, 1/16 or 1/4 of the way to their plans each round
/// stage 6        converters track the plans
/// after that     every agent is quiet, and from RestStart on the rounds slow down
/// </code>
/// </remarks>
internal struct CalmCount
{
    public const int HoldingStage = 0;
    public const int TrackingStage = 6;

    /// <summary>Extra quiet rounds before an island slows down, so that news from its far end arrives first.</summary>
    private const int RestMargin = 20;

    /// <summary>Keeps every count within the 16 bits that it has on the wire.</summary>
    private const int MaxDiameter = 6000;

    private static ReadOnlySpan<double> Shares => [0, 1.0 / 4096, 1.0 / 512, 1.0 / 64, 1.0 / 16, 1.0 / 4, 1];

    /// <summary>The rounds of one stage.</summary>
    public int StageLength { get; private set; }

    public int RestStart { get; private set; }

    /// <summary>This agent's rounds in a row with a residual below the tolerance.</summary>
    public int QuietRounds { get; private set; }

    /// <summary>The count, which goes out with each message.</summary>
    public int Value { get; private set; }

    public readonly int Stage => Math.Min(Value / StageLength, TrackingStage);

    /// <summary>The count is further past the last stage than any one agent could have taken it.</summary>
    public readonly bool IsIslandQuiet => Value >= (TrackingStage + 1) * StageLength;

    public readonly bool IsAtRest => Value >= RestStart;

    /// <summary>The share of the way to its plan that each converter goes in a round of this stage.</summary>
    public static double ShareOf(int stage) => Shares[stage];

    /// <summary>The highest stage whose share is at most this.</summary>
    public static int StageFor(double maxShare)
    {
        int stage = TrackingStage;
        while (stage > HoldingStage && !(Shares[stage] <= maxShare))
        {
            stage--;
        }

        return stage;
    }

    public void SetScale(NetworkConstants network)
    {
        // An open line can make an island wider than the whole network, hence the extra quarter.
        int diameter = Math.Min(network.Diameter, MaxDiameter);
        StageLength = diameter + diameter / 4 + 1;
        RestStart = TrackingStage * StageLength + 2 * diameter + RestMargin;
    }

    /// <param name="bearableStage">The highest stage that this agent's plan and converter allow.</param>
    /// <param name="quiet">Its residual is below the tolerance.</param>
    /// <param name="neighbours">The least count in this round's messages.</param>
    public void CountRound(int bearableStage, bool quiet, int neighbours)
    {
        QuietRounds = quiet ? Math.Min(QuietRounds + 1, RestStart) : 0;
        int own = bearableStage * StageLength + (bearableStage == TrackingStage ? QuietRounds : 0);
        Value = Math.Min(Math.Min(own, RestStart), Math.Min(neighbours, Value) + 1);
    }

    /// <summary>The law's inputs have changed. The next rounds show whether that unbalances its plan.</summary>
    public void Stir()
    {
        QuietRounds = 0;
        Value = Math.Min(Value, TrackingStage * StageLength);
    }

    /// <summary>A line has opened or closed, so the plan no longer fits the network.</summary>
    public void Reset()
    {
        QuietRounds = 0;
        Value = 0;
    }
}
