using System.Diagnostics;

namespace DcMicrogrid.Runtime.Agents;

/// <summary>
/// Calls back at a set time, from one thread that all alarms share. Akka's scheduler would need a tick as fine as a
/// round, which keeps an idle process busy. <see cref="Timer"/> follows the kernel's coarse clock, which stretches a
/// round by a jiffy.
/// </summary>
internal sealed class Alarm(Action ring)
{
    /// <summary>How late it rings on an idle machine: a wait is in whole milliseconds, and the thread must wake.</summary>
    public const double SlackMs = 1.5;

    private static readonly PriorityQueue<Alarm, double> Due = new();

    private double _dueAt = double.PositiveInfinity;

    static Alarm() => new Thread(Watch) { IsBackground = true, Name = "Alarm" }.Start();

    /// <summary>Milliseconds on the steady clock that alarms go by.</summary>
    public static double Now => Stopwatch.GetTimestamp() * 1000.0 / Stopwatch.Frequency;

    /// <summary>
    /// Makes it ring no later than this. One that rings sooner than its owner needs must be set again.
    /// </summary>
    public void RingBy(double time)
    {
        lock (Due)
        {
            if (time < _dueAt)
            {
                Due.Enqueue(this, _dueAt = time);
                if (Due.Peek() == this)
                {
                    Monitor.Pulse(Due);
                }
            }
        }
    }

    private static void Watch()
    {
        while (true)
        {
            Next().Ring();
        }
    }

    private static Alarm Next()
    {
        lock (Due)
        {
            while (true)
            {
                bool any = Due.TryPeek(out var alarm, out double time);
                if (any && time != alarm!._dueAt)
                {
                    // It was brought forward, and has rung.
                    Due.Dequeue();
                }
                else if (any && time <= Now)
                {
                    alarm!._dueAt = double.PositiveInfinity;
                    return Due.Dequeue();
                }
                else
                {
                    Monitor.Wait(
                        Due, any ? (int)Math.Clamp(Math.Ceiling(time - Now), 0, int.MaxValue) : Timeout.Infinite);
                }
            }
        }
    }

    private void Ring() => ring();
}
