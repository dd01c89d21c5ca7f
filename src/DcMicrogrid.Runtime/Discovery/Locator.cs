using Akka.Actor;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Runtime.Agents;
using DcMicrogrid.Runtime.Queries;
using DcMicrogrid.Runtime.Remoting;
using DcMicrogrid.Runtime.Security;

namespace DcMicrogrid.Runtime.Discovery;

/// <summary>
/// Finds a process's neighbours. Leads come from the file, from the cluster's members, and from whoever calls or is
/// called. A route moves only while its neighbour is silent, and only to an address at which that neighbour has just
/// answered as itself. So no lead, true or false, can disturb a link that works.
/// </summary>
/// <param name="gateway">This process's way out.</param>
/// <param name="hosts">The microgrids here.</param>
/// <param name="inCluster">Where the cluster's members announce a microgrid.</param>
/// <param name="changed">Told when a neighbour has been found at a new address, or is refused for a new reason.</param>
internal sealed class Locator(
    Gateway gateway, string[] hosts, Func<string, IEnumerable<Endpoint>> inCluster, Action<Contact> changed)
{
    private const double TickMs = 200;

    /// <summary>
    /// Between calls to one address: soon after a neighbour has fallen silent, and once that has lasted.
    /// </summary>
    private const double EagerMs = 400;
    private const double RelaxedMs = 2000;
    private const double EagerForMs = 10_000;

    /// <summary>
    /// How long an answer at an address keeps a second process with the same id from taking the route.
    /// </summary>
    private const double ConfirmedForMs = 1.5 * RelaxedMs;
    private const double LeadLifeMs = 15_000;
    private const int MaxLeads = 50_000;

    private static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(2);

    private readonly Lock _gate = new();
    private readonly Dictionary<string, Route> _routes = new(StringComparer.OrdinalIgnoreCase);
    private readonly LeadBook _announced = new(LeadLifeMs, MaxLeads);

    /// <summary>
    /// What others have said of third parties. It is tried, and never passed on, so that it dies out.
    /// </summary>
    private readonly LeadBook _hearsay = new(LeadLifeMs, MaxLeads);
    private IReadOnlyList<Endpoint> _seeds = [];
    private HashSet<Route> _silent = [];
    private double _eagerUntil;

    public Announcement Own { get; } = new(gateway.Address.ToString(), hosts);

    /// <summary>The seeds, and the addresses at which the neighbours are taken to be.</summary>
    public (IReadOnlyList<Endpoint> Seeds, IEnumerable<Endpoint> Neighbours) Contacts()
    {
        lock (_gate)
        {
            return (_seeds, [.. _routes.Values.Select(route => route.Address).OfType<Endpoint>()]);
        }
    }

    /// <summary>The microgrids that are taken to be at an address: neighbours, or those of this process.</summary>
    public IEnumerable<string> IdsAt(Endpoint address)
    {
        lock (_gate)
        {
            return address == gateway.Address
                ? hosts
                : [.. _routes.Values.Where(r => r.Address == address).Select(r => r.Id)];
        }
    }

    public Route RouteTo(string id)
    {
        lock (_gate)
        {
            return _routes[id];
        }
    }

    /// <summary>Takes the seeds and neighbours of a topology. A neighbour that answers keeps its route.</summary>
    public void Configure(Topology topology, IEnumerable<string> neighbours, ExtendedActorSystem system)
    {
        lock (_gate)
        {
            _seeds = topology.Seeds;
            var wanted = neighbours.ToHashSet(StringComparer.OrdinalIgnoreCase);
            foreach (string gone in _routes.Keys.Where(id => !wanted.Contains(id)).ToList())
            {
                _routes.Remove(gone);
            }

            foreach (string id in wanted)
            {
                var route = _routes[id] = _routes.GetValueOrDefault(id) ?? new(id, system);
                var listed = topology.ListedAddressOf(id) is { } address && address != gateway.Address ? address : null;
                if (listed is not null && listed != route.Listed && route.IsSilent(Alarm.Now))
                {
                    route.MoveTo(listed);
                }

                route.Listed = listed;
                route.Contact = route.Address is null ? Unknown(id) : route.Contact;
            }
        }
    }

    /// <summary>Takes a caller's announcement, and tells it what is known here of those it seeks.</summary>
    public Lead[] Answer(Announcement? theirs, Identity? peer, IEnumerable<string> seeking)
    {
        lock (_gate)
        {
            Note(theirs, peer);
            var ids = seeking.Where(id => id is not null);
            return [.. ids.SelectMany(id => FirstHandLeads(id).Select(address => Lead.To(id, address)))];
        }
    }

    public async Task RunAsync(CancellationToken stop)
    {
        // Neighbours at known addresses answer within this time, and then there is nobody to look for.
        await Task.Delay(TimeSpan.FromMilliseconds(KnowsEveryAddress() ? Route.SilentAfterMs : 0), stop)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
        using var calls = new CallBook(gateway, CallTimeout);
        while (!stop.IsCancellationRequested)
        {
            Search(calls, Alarm.Now);
            await Task.Delay(TimeSpan.FromMilliseconds(TickMs), stop)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static Contact Unknown(string id) =>
        new(id, Reach.Unreachable, $"no address is known for {id}: it has not announced itself");

    private bool KnowsEveryAddress()
    {
        lock (_gate)
        {
            return _routes.Values.All(route => route.Address is not null);
        }
    }

    private IEnumerable<Endpoint> FirstHandLeads(string id) => _announced.Of(id, Alarm.Now)
        .Concat(inCluster(id))
        .Concat(_routes.GetValueOrDefault(id)?.Address is { } routed ? [routed] : [])
        .Distinct();

    private void Search(CallBook calls, double now)
    {
        Query query;
        List<Endpoint> addresses;
        lock (_gate)
        {
            var silent = _routes.Values.Where(route => route.IsSilent(now)).ToHashSet();
            foreach (var back in _silent.Except(silent))
            {
                // What was found while it was away says nothing of its next absence.
                back.Contact = new(back.Id, Reach.Unreachable);
            }

            _eagerUntil = silent.IsSubsetOf(_silent) ? _eagerUntil : now + EagerForMs;
            _silent = silent;
            var lost = silent.Where(route => route.Contact.Reach != Reach.Reached).ToList();
            query =
                new() { Kind = QueryKind.Locate, Announcement = Own, Seeking = [.. lost.Select(route => route.Id)] };
            var places = lost.Count == 0 ? [] : PlacesToAsk(lost, now);
            addresses = [.. silent.Select(route => route.Address).Concat(places).OfType<Endpoint>()];
        }

        calls.Call(addresses, query, now < _eagerUntil ? EagerMs : RelaxedMs, Learn);
    }

    /// <summary>Wherever the lost neighbours may be, and whoever may know.</summary>
    private IEnumerable<Endpoint?> PlacesToAsk(List<Route> lost, double now) => lost
        .SelectMany(route => FirstHandLeads(route.Id).Concat(_hearsay.Of(route.Id, now)).Append(route.Listed))
        .Concat(_seeds)
        .Concat(_routes.Values.Select(route => route.Address));

    private void Note(Announcement? theirs, Identity? peer)
    {
        if (theirs is not null && Endpoint.Parse(theirs.Address) is { } address)
        {
            foreach (string id in theirs.CredibleFrom(peer).Where(id => id.Length <= Limits.IdLength))
            {
                _announced.Add(id, address, Alarm.Now);
            }
        }
    }

    /// <summary>Takes the outcome of a call to an address.</summary>
    private void Learn(Endpoint address, Reply? reply, QueryClient client)
    {
        double now = Alarm.Now;
        lock (_gate)
        {
            foreach (var (id, said) in Lead.Usable(reply?.Leads).Where(lead => _routes.ContainsKey(lead.Id)))
            {
                _hearsay.Add(id, said, now);
            }

            var there = (reply?.Announcement?.CredibleFrom(client.Peer) ?? [])
                .ToHashSet(StringComparer.OrdinalIgnoreCase);
            foreach (var route in _routes.Values.Where(route => route.IsSilent(now)))
            {
                if (there.Contains(route.Id))
                {
                    Confirm(route, address, now);
                }
                else if (address == (route.Address ?? route.Listed))
                {
                    Doubt(route, address, reply, client);
                }
            }
        }
    }

    private void Confirm(Route route, Endpoint address, double now)
    {
        if (route.Address != address)
        {
            if (route.Contact.Reach == Reach.Reached && now - route.ConfirmedAt < ConfirmedForMs)
            {
                return;
            }

            route.MoveTo(address);
            changed(new(route.Id, Reach.Reached, $"at {address}"));
        }

        route.ConfirmedAt = now;
        route.Contact = new(route.Id, Reach.Reached);
    }

    /// <summary>The neighbour did not answer as itself at the address where it was taken to be.</summary>
    private void Doubt(Route route, Endpoint address, Reply? reply, QueryClient client)
    {
        Contact contact;
        if (reply?.Announcement is { } other)
        {
            // The address has passed to another microgrid, whose own messages must now be let through.
            route.MoveTo(null);
            string holder = client.Peer?.ToString() ?? Words.Quote(string.Join(", ", other.Hosts));
            contact = new(route.Id, Reach.Displaced, $"{holder} answers at {route.Id}'s address, {address}");
        }
        else if (client.Refusal is { } refusal)
        {
            contact = new(route.Id, Reach.Refused, $"{route.Id} at {address}: {refusal}");
        }
        else
        {
            contact = route.Address is null ? Unknown(route.Id) : new(route.Id, Reach.Unreachable);
        }

        if (contact.Reach != Reach.Unreachable && contact != route.Contact)
        {
            changed(contact);
        }

        route.Contact = contact;
    }
}
