namespace DcMicrogrid.Control.Rounds;

/// <summary>When an agent takes its next round.</summary>
internal struct RoundPace(ControlOptions options, double startedAt)
{
    private double _lastRoundAt = double.NegativeInfinity;

    /// <summary>Until when a microgrid that has just closed its first line may put off its first round.</summary>
    private double _gatherUntil = double.NegativeInfinity;

    /// <summary>The least time between rounds.</summary>
    public readonly double PeriodMs(bool atRest, bool ramping)
    {
        if (atRest && options.SlowsAtRest)
        {
            return Math.Max(options.PeriodMs, options.HeartbeatMs);
        }

        return ramping ? Math.Max(options.PeriodMs, ControlOptions.ConverterStepMs) : options.PeriodMs;
    }

    public readonly double DueAt(bool atRest, bool ramping) => _lastRoundAt + PeriodMs(atRest, ramping);

    /// <summary>
    /// Lines that close together start the law from a better point than lines that close one by one. So the first round
    /// waits for neighbours that are synchronising, and just after start-up also for those not yet heard.
    /// </summary>
    public readonly double GatherUntil(bool synchronising) =>
        synchronising ? _gatherUntil : Math.Min(_gatherUntil, startedAt + options.LinkTimeoutMs);

    public void FirstLineClosed(double now) => _gatherUntil = now + options.LinkTimeoutMs;

    public void RoundTaken(double dueAt, double now)
    {
        _lastRoundAt = now - dueAt <= options.ClockSlackMs ? dueAt : now;
        _gatherUntil = double.NegativeInfinity;
    }
}
