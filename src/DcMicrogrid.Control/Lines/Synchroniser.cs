using DcMicrogrid.Control.Links;

namespace DcMicrogrid.Control.Lines;

/// <summary>A bus as the synchroniser needs it. Voltages are in the plan's terms: the sensor's known offset is taken off.</summary>
/// <param name="MeasuredV">0 on a dead bus.</param>
/// <param name="CommandedV">Where its command stands.</param>
/// <param name="MinV">The lowest voltage that it may be taken to.</param>
/// <param name="MaxV">The highest.</param>
/// <param name="NoiseV">How far the measured voltage may be off by noise and rounding.</param>
/// <param name="InrushKw">The most power that closing a line may draw from it.</param>
/// <param name="IsAlone">It has no line closed.</param>
/// <param name="IsMoving">Its converter is on a ramp, or its meter has not yet seen the end of one.</param>
internal readonly record struct BusState(
    double MeasuredV, double CommandedV, double MinV, double MaxV, double NoiseV, double InrushKw, bool IsAlone, bool IsMoving);

/// <summary>
/// Brings the voltages at a line's ends together before it closes. A lone microgrid moves to its neighbour's voltage.
/// Two ends that are both part of an island pin their laws to one voltage, the lower of the two. The laws then find a
/// dispatch in which the line would carry nothing, which works within one island too, where the line closes a loop.
/// </summary>
internal sealed class Synchroniser
{
    /// <summary>A neighbour that has not come down to this end after this long cannot, so this end goes to it.</summary>
    private const double GiveWayMs = 1500;

    /// <summary>The voltage that this end proposes, or 0. A live value would let two islands chase each other down.</summary>
    private double _proposedV;
    private bool _gaveWay;

    /// <summary>The offer of a neighbour that is not coming nearer, and since when it has stood.</summary>
    private (double V, double Since) _standingOffer;

    /// <summary>Some neighbour is there, on the same terms, with its line not yet closed.</summary>
    public bool IsActive { get; private set; }

    /// <summary>Among those lines is one that has not yet been given up once.</summary>
    public bool IsOnFirstTry { get; private set; }

    /// <summary>This end has agreed to close a line at its present voltage, so its converter must stand still.</summary>
    public bool IsCommitted { get; private set; }

    /// <summary>The voltage that a lone microgrid should go to, or that one in an island should pin. Null for none.</summary>
    public double? TargetV { get; private set; }

    /// <summary>The voltage that this end offers to meet at.</summary>
    public double ReachV(in BusState bus) => bus.IsAlone || _proposedV == 0 ? bus.MaxV : _proposedV;

    /// <summary>Decides the target from the hellos of the links that wait to close.</summary>
    public void Review(ReadOnlySpan<SwitchedLine> links, in BusState bus, double voltageV, double now)
    {
        double? before = TargetV;
        double toleranceV = double.PositiveInfinity;
        IsActive = false;
        IsOnFirstTry = false;
        IsCommitted = false;
        TargetV = null;
        foreach (var link in links)
        {
            if (link.AwaitsClosing)
            {
                IsActive = true;
                IsOnFirstTry |= !link.HasFailedToClose;
                IsCommitted |= link.HasAgreed && bus.MeasuredV > 0;
                TargetV = bus.IsAlone ? LoneTarget(link.Peer!, bus) : IslandTarget(link, bus, voltageV, now);
                toleranceV = Math.Min(toleranceV, ToleranceV(link, bus, voltageV));
            }
        }

        // A lone converter that chased every flicker of its neighbour's voltage would never stand still.
        if (bus.IsAlone && before is { } last && TargetV is { } next && (IsCommitted || Math.Abs(next - last) < toleranceV / 4))
        {
            TargetV = before;
        }

        if (!IsActive || bus.IsAlone)
        {
            _proposedV = 0;
            _gaveWay = false;
        }
    }

    /// <summary>Whether a line may close now.</summary>
    public bool Allows(SwitchedLine link, ReadOnlySpan<SwitchedLine> links, in BusState bus, double voltageV, double now)
    {
        double peerV = link.Peer!.VoltageV;
        double toleranceV = ToleranceV(link, bus, voltageV);
        if (bus.MeasuredV == 0)
        {
            // The live end agrees first, so that its voltage stands still.
            return peerV == 0 || (link.PeerHasAgreed && !JoinsTwoVoltages(peerV, links, toleranceV, now));
        }

        // An end that agrees stands still. So after it has had to take that back, it waits for a closer match.
        toleranceV /= link.PeerHasAgreed ? 1 : 1 + link.Withdrawals;
        bool arrived = !bus.IsMoving && (!bus.IsAlone || Math.Abs(bus.CommandedV - (TargetV ?? bus.CommandedV)) <= toleranceV);
        return arrived && (peerV == 0 || Math.Abs(bus.MeasuredV - peerV) <= toleranceV);
    }

    /// <summary>The difference of voltage that would drive the allowed inrush through the line.</summary>
    private static double ToleranceV(SwitchedLine link, in BusState bus, double voltageV) =>
        bus.InrushKw * link.End.Resistance / voltageV + bus.NoiseV;

    /// <summary>A dead bus matches any voltage, but through it two live neighbours would meet unsynchronised.</summary>
    private static bool JoinsTwoVoltages(double peerV, ReadOnlySpan<SwitchedLine> links, double toleranceV, double now)
    {
        foreach (var other in links)
        {
            if (other.IsClosing(now) && other.AgreedV > 0 && Math.Abs(other.AgreedV - peerV) > toleranceV)
            {
                return true;
            }
        }

        return false;
    }

    private double LoneTarget(Greeting peer, in BusState bus)
    {
        double wanted = !peer.Alone && peer.VoltageV > 0 ? peer.VoltageV : peer.ReachV;
        return Math.Clamp(Math.Min(wanted, TargetV ?? bus.MaxV), bus.MinV, bus.MaxV);
    }

    private double? IslandTarget(SwitchedLine link, in BusState bus, double voltageV, double now)
    {
        var peer = link.Peer!;
        bool overdue = now - link.PeerSince >= GiveWayMs;
        if (bus.MeasuredV == 0 || peer.VoltageV == 0 || (peer.Alone && !overdue))
        {
            return TargetV;
        }

        double theirs = peer.Alone ? peer.VoltageV : peer.ReachV;
        _proposedV = _proposedV == 0 ? bus.MeasuredV : _proposedV;
        if (theirs < _proposedV && !_gaveWay && !peer.Alone)
        {
            _proposedV = theirs;
        }
        else if (overdue && !_gaveWay && Math.Abs(theirs - _proposedV) > ToleranceV(link, bus, voltageV) && CannotCome(link, now))
        {
            _proposedV = theirs;
            _gaveWay = true;
        }

        _proposedV = Math.Clamp(_proposedV, bus.MinV, bus.MaxV);
        return _proposedV;
    }

    /// <summary>The neighbour's offer has stood for so long that it must be at a limit of its band.</summary>
    private bool CannotCome(SwitchedLine link, double now)
    {
        double theirs = link.Peer!.Alone ? link.Peer.VoltageV : link.Peer.ReachV;
        if (Math.Abs(theirs - _standingOffer.V) > 1e-3 * theirs)
        {
            _standingOffer = (theirs, now);
        }

        return now - _standingOffer.Since >= GiveWayMs;
    }
}
