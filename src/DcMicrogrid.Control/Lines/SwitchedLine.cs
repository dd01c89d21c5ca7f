using DcMicrogrid.Control.Links;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Control.Lines;

/// <summary>One end of a line: its link, and what decides when its breaker may close and must open.</summary>
internal sealed class SwitchedLine(LineEnd end, ControlOptions options, Epochs epochs, IAgentOutput output)
    : Link(end, options, epochs, output)
{
    /// <summary>After a fault that would come straight back, a line stays open for this many link timeouts.</summary>
    public const double HoldOffTimeouts = 3;

    /// <summary>Voltages that have not met after this many link timeouts are given up for now, and the laws are let go.</summary>
    private const double SynchronisingTimeouts = 15;
    private const int MaxPatienceFactor = 6;

    /// <summary>A gap between the voltages that has shrunk to this share of its least so far is progress.</summary>
    private const double ProgressShare = 0.9;

    /// <summary>An agreement to close that the neighbour has not joined after this many link timeouts is taken back.</summary>
    private const double AgreementTimeouts = 1.5;
    private const int MaxWithdrawals = 7;

    private double _heldOffUntil = double.NegativeInfinity;
    private double _upSince;
    private double _progressAt = double.NegativeInfinity;
    private double _leastGapV;

    /// <summary>How often in a row the voltages could not be brought together.</summary>
    private int _failedClosings;

    /// <summary>This end's breaker has read closed since the link came up.</summary>
    private bool _breakerWasClosed;

    /// <summary>How the neighbour's terms differ from this end's, if they do.</summary>
    public string? Mismatch { get; private set; }

    /// <summary>This end works no handshake for now.</summary>
    public bool IsHeldOpen { get; set; }

    /// <summary>The neighbour is there, on the same terms, and only the voltages keep the line open.</summary>
    public bool AwaitsClosing => Peer is not null && Mismatch is null && !IsHeldOpen;

    /// <summary>The two ends can hear each other, so the line is meant to be closed.</summary>
    public bool IsAnswered => Peer is not null || HasFailedToClose;

    public bool HasFailedToClose => _failedClosings > 0;

    /// <summary>The neighbour's voltage when this end last found that the line may close.</summary>
    public double AgreedV { get; set; }

    /// <summary>How often in a row this end has taken its agreement to close back.</summary>
    public int Withdrawals { get; private set; }

    /// <summary>Why the line is open, in words for the user.</summary>
    public string WhyOpen => this switch
    {
        { IsHeldOpen: true, Cause.Length: > 0 } => Cause,
        { Peer: not null } => Mismatch ?? "bringing the voltages together",
        { IsOneWay: true } => "the neighbour is heard, but does not answer this end",
        { Cause.Length: > 0 } when Traffic.Sent > 0 => Cause,
        _ => "no answer",
    };

    /// <summary>Whether the line is closing just now, so that the bus's meter may not show it yet.</summary>
    public bool IsClosing(double now) => HasAgreed || (IsUp && now - _upSince < Options.LinkTimeoutMs);

    public void NoteClosed(double now)
    {
        _upSince = now;
        _breakerWasClosed = false;
        _failedClosings = 0;
        Withdrawals = 0;
    }

    /// <summary>Ends the epoch, and works no new handshake for a while.</summary>
    public LinkChange HoldOff(string cause, double now)
    {
        _heldOffUntil = now + HoldOffTimeouts * Options.LinkTimeoutMs;
        IsHeldOpen = true;
        return Close(cause);
    }

    /// <summary>Looks after an open line: compares the terms, and gives up a handshake that is getting nowhere.</summary>
    /// <param name="spec">This microgrid.</param>
    /// <param name="owner">Its agent.</param>
    /// <param name="now">The time.</param>
    public void ReviewOpen(AgentSpec spec, ILineOwner owner, double now)
    {
        string? mismatch = Peer is null ? Mismatch : LineTerms.Of(Options, spec, End.Resistance).Mismatch(Peer.Terms);
        if (mismatch is not null && mismatch != Mismatch)
        {
            Report(AgentEventKind.LinkRefused, mismatch);
        }

        Mismatch = mismatch;
        IsHeldOpen = owner.WhyLinesStayOpen is not null || now < _heldOffUntil;
        if (!AwaitsClosing || owner.Bus is not { } bus)
        {
            return;
        }

        // A lone converter on its way gets there in the end, however slow its device. So patience counts from the last progress.
        double gapV = Math.Abs(bus.MeasuredV - Peer!.VoltageV);
        bool isNearer = gapV < ProgressShare * _leastGapV || PeerSince > _progressAt;
        _leastGapV = isNearer ? gapV : _leastGapV;
        _progressAt = isNearer || (bus.IsAlone && bus.IsMoving) ? now : _progressAt;
        if (HasAgreed && now - AgreedAt > AgreementTimeouts * Options.LinkTimeoutMs)
        {
            // The neighbour does not find the voltages matched. Taking the agreement back lets this end move again.
            Withdrawals = Math.Min(Withdrawals + 1, MaxWithdrawals);
            Close("bringing the voltages together");
        }
        else if (now - _progressAt > PatienceMs(spec))
        {
            string cause = $"it cannot be closed safely: its ends stay at {bus.MeasuredV:0.###} V and {Peer.VoltageV:0.###} V";
            Report(AgentEventKind.LinkRefused, cause);
            _failedClosings++;
            HoldOff(cause, now);

            // Two lines whose pins contradict each other must not try again together, so each waits a time of its own.
            _heldOffUntil += Epochs.Jitter() * PatienceMs(spec) / 2;
        }
    }

    /// <summary>Opens a closed line whose breaker has tripped, or has never closed.</summary>
    /// <param name="readsClosed">The breaker's state.</param>
    /// <param name="isCurrent">That was read after the device had the latest command.</param>
    /// <param name="now">The time.</param>
    public LinkChange WatchBreaker(bool readsClosed, bool isCurrent, double now)
    {
        if (readsClosed)
        {
            _breakerWasClosed |= isCurrent;
            return LinkChange.None;
        }

        if (_breakerWasClosed)
        {
            return HoldOff("the breaker has tripped", now);
        }

        bool overdue = isCurrent && now - _upSince > HoldOffTimeouts * Options.LinkTimeoutMs;
        return overdue ? HoldOff("the breaker is open though told to close", now) : LinkChange.None;
    }

    /// <summary>How long the voltages at its ends may take to meet. A wide network needs longer, and so does a new try.</summary>
    private double PatienceMs(AgentSpec spec) =>
        (SynchronisingTimeouts + 2 * spec.Constants.Diameter) * Math.Min(1 + _failedClosings, MaxPatienceFactor) * Options.LinkTimeoutMs;
}
