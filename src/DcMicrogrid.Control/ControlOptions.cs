using DcMicrogrid.Control.Laws;

namespace DcMicrogrid.Control;

/// <summary>How an agent is to run. Times are in milliseconds.</summary>
internal sealed record ControlOptions
{
    /// <summary>The time that a converter is given for each step of a ramp or a feedback loop.</summary>
    public const double ConverterStepMs = 10;

    /// <summary>The law, with its options set.</summary>
    public LawDefinition Law
    {
        get;
        init
        {
            field = value;
            Payload = value.Payload();
            SentKeys = KeysOf(Payload);
            SharedLawOptions = value.SharedOptions();
        }
    } = LawCatalog.Default;

    /// <summary>The values that the law sends.</summary>
    public SentValue[] Payload { get; private init; } = LawCatalog.Default.Payload();

    /// <summary>Their keys, for the handshake.</summary>
    public string SentKeys { get; private init; } = KeysOf(LawCatalog.Default.Payload());

    /// <summary>The law's options that a neighbour must share, for the handshake.</summary>
    public string SharedLawOptions { get; private init; } = LawCatalog.Default.SharedOptions();

    /// <summary>The least time between two rounds.</summary>
    public double PeriodMs { get; init; } = 10;

    /// <summary>
    /// How late the agent's clock may ring. A round that is no later than this counts as on time, so that the lateness
    /// does not add up over the rounds.
    /// </summary>
    public double ClockSlackMs { get; init; }

    /// <summary>The silence after which a link is down.</summary>
    public double LinkTimeoutMs { get; init; } = 1000;

    /// <summary>The residual below which an agent is settled.</summary>
    public double Tolerance { get; init; } = 1e-6;

    /// <summary>
    /// Take a round only every <see cref="HeartbeatMs"/> once the whole island is settled. A change is then noticed up
    /// to that late.
    /// </summary>
    public bool SlowsAtRest { get; init; } = true;

    /// <summary>
    /// The longest an agent stays silent towards a neighbour or its converter, and the period once all is settled.
    /// </summary>
    public double HeartbeatMs => Math.Min(200, LinkTimeoutMs / 5);

    private static string KeysOf(SentValue[] payload) => string.Join(", ", payload.Select(value => value.Key));
}
