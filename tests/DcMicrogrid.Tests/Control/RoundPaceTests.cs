using DcMicrogrid.Control.Rounds;

namespace DcMicrogrid.Tests;

public class RoundPaceTests
{
    [Theory]
    [InlineData(0.8, 1000)]
    [InlineData(4, 1400)]
    public void A_clock_that_rings_a_little_late_keeps_the_period_and_a_real_delay_is_not_made_up(double lateMs, double endMs)
    {
        var pace = new RoundPace(new() { PeriodMs = 10, ClockSlackMs = 1.5 }, startedAt: 0);
        pace.RoundTaken(dueAt: 0, now: 0);
        for (int round = 0; round < 100; round++)
        {
            double dueAt = pace.DueAt(atRest: false, ramping: false);
            pace.RoundTaken(dueAt, dueAt + lateMs);
        }

        Assert.Equal(endMs + 10, pace.DueAt(atRest: false, ramping: false));
    }
}
