using Akka.Actor;
using DcMicrogrid.Grid;
using DcMicrogrid.Runtime.Agents;
using DcMicrogrid.Runtime.Remoting;

namespace DcMicrogrid.Runtime.Discovery;

/// <summary>How the last attempt to reach a neighbour's process went.</summary>
internal enum Reach
{
    /// <summary>Nothing answers at its address, or no address is known.</summary>
    Unreachable,

    /// <summary>Another microgrid answers at its address, and it has not been found elsewhere.</summary>
    Displaced,

    /// <summary>Something answers at its address, but one side does not accept the other.</summary>
    Refused,

    Reached,

    /// <summary>An operator or a scenario has cut the link.</summary>
    Cut,
}

/// <summary>What an agent knows of a neighbour that it does not hear.</summary>
/// <param name="Neighbour">Its id.</param>
/// <param name="Reach">How far a call to it gets.</param>
/// <param name="Why">In words, where there is more to say than the link knows.</param>
internal sealed record Contact(string Neighbour, Reach Reach, string? Why = null);

/// <summary>
/// A neighbour in another process. The agent keeps this one reference while the neighbour restarts or moves.
/// </summary>
internal sealed class Route(string id, ExtendedActorSystem system) : MinimalActorRef
{
    /// <summary>A live link carries a message at least three times in this.</summary>
    public const double SilentAfterMs = 1000;

    private volatile Target? _target;
    private volatile Contact _contact = new(id, Reach.Unreachable);
    private double _answeredAt = double.NegativeInfinity;

    public string Id => id;

    /// <summary>Where its messages go. Null while that is not known, and they are dropped.</summary>
    public Endpoint? Address => _target?.Address;

    /// <summary>Its address in the topology file, if it has one there.</summary>
    public Endpoint? Listed { get; set; }

    public Contact Contact { get => _contact; set => _contact = value; }

    /// <summary>When its process last confirmed <see cref="Address"/>.</summary>
    public double ConfirmedAt { get; set; } = double.NegativeInfinity;

    public override ActorPath Path { get; } = system.Provider.RootPath / "user" / AgentActor.NameOf(id);

    public override IActorRefProvider Provider => system.Provider;

    /// <summary>The neighbour has shown that it gets our messages, so the route is right.</summary>
    public void NoteAnswer(double now) => Volatile.Write(ref _answeredAt, now);

    public bool IsSilent(double now) => now - Volatile.Read(ref _answeredAt) > SilentAfterMs;

    public void MoveTo(Endpoint? address)
    {
        if (address is null)
        {
            _target = null;
            return;
        }

        // A reference by path alone holds for every incarnation of the neighbour, and needs no look-up.
        var path = new RootActorPath(GatewayTransport.AddressOf(address)) / "user" / AgentActor.NameOf(id);
        _target = new(address, system.Provider.ResolveActorRef(path));
    }

    protected override void TellInternal(object message, IActorRef sender) => _target?.Actor.Tell(message, sender);

    private sealed record Target(Endpoint Address, IActorRef Actor);
}
