using System.Collections.Concurrent;
using System.Diagnostics;
using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using DcMicrogrid.Grid;
using DcMicrogrid.Results;
using DcMicrogrid.Results.Logs;
using DcMicrogrid.Runtime.Queries;
using DcMicrogrid.Runtime.Remoting;

namespace DcMicrogrid.Runtime.Clustering;

/// <summary>
/// Keeps a process a member of the Akka.Cluster through kills, restarts and partitions. Control never waits for it.
/// </summary>
/// <param name="gateway">The process's port.</param>
/// <param name="settings">The member's roles, and the user's HOCON.</param>
/// <param name="contacts">Whom to ask about their cluster.</param>
/// <param name="log">Gets the cluster's events.</param>
internal sealed class Membership(
    Gateway gateway,
    Func<Config> settings,
    Func<(IReadOnlyList<Endpoint> Seeds, IEnumerable<Endpoint> Neighbours)> contacts,
    AgentLog log) : IAsyncDisposable
{
    private const int MaxHeard = 5000;

    /// <summary>
    /// A partition costs a member up to this many restarts. Further ones soon after mean a fault that will recur.
    /// </summary>
    private const int FreeRestarts = 3;
    private const double FirstAloofS = 30;
    private const double MaxAloofS = 3600;

    /// <summary>
    /// Longer than the cluster takes to notice a death, so that a dead member is not mistaken for a firewall.
    /// </summary>
    private static readonly TimeSpan LimitedAfter = TimeSpan.FromSeconds(12);
    private static readonly TimeSpan LongLife = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan Eager = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan Relaxed = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Fresh = TimeSpan.FromSeconds(2.5);
    private static readonly TimeSpan LeaveTimeout = TimeSpan.FromSeconds(6);

    private readonly CallBook _calls = new(gateway, Fresh);

    /// <summary>
    /// Each process's latest standing, from a call either way, and when each last answered a call from here.
    /// </summary>
    private readonly ConcurrentDictionary<string, Heard> _heard = [];
    private readonly ConcurrentDictionary<string, long> _reachedAt = [];
    private readonly CancellationTokenSource _stop = new();
    private Task _loop = Task.CompletedTask;
    private volatile Cluster? _cluster;
    private long? _blockedSince;
    private bool _saidLimited;

    public ClusterView View => Members.ViewOf(Live);

    /// <summary>
    /// The member, unless there is none or it has ended. An ended one still holds its last view of the cluster.
    /// </summary>
    private Cluster? Live => _cluster is { IsTerminated: false } cluster ? cluster : null;

    /// <summary>Begins, after a delay that leaves the processor to the agents' first rounds.</summary>
    public void Start(TimeSpan delay) => _loop = Task.Run(async () =>
    {
        await Task.Delay(delay, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await RunAsync();
    });

    /// <summary>The members that announce a microgrid.</summary>
    public IEnumerable<Endpoint> Hosting(string id) => Live is { } cluster ? Members.Hosting(cluster, id) : [];

    /// <summary>Takes another process's standing, and gives this one's as it is now.</summary>
    public Standing? Exchange(Standing? theirs)
    {
        Hear(theirs);
        return _stop.IsCancellationRequested ? null : StandingOf(Live);
    }

    public async Task LeaveAsync()
    {
        await _stop.CancelAsync();
        if (Live is { } cluster && Members.ReachableIn(cluster).Length > 0)
        {
            await _loop;
            await cluster.LeaveAsync().WaitAsync(LeaveTimeout).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await _loop;
        await EndMemberAsync();
        _calls.Dispose();
    }

    private static bool IsFresh(long timestamp) => Stopwatch.GetElapsedTime(timestamp) <= Fresh;

    private async Task RunAsync()
    {
        for (int restarts = 0; !_stop.IsCancellationRequested; restarts++)
        {
            try
            {
                long born = Stopwatch.GetTimestamp();
                double aloofS = restarts <= FreeRestarts
                    ? 0
                    : Math.Min(MaxAloofS, Math.ScaleB(FirstAloofS, restarts - FreeRestarts - 1));

                // Creating an actor system blocks its thread.
                var cluster = _cluster = await Task.Factory.StartNew(
                    CreateMember, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
                log.Note("ClusterRejoin", await BelongAsync(cluster, new(aloofS)));
                restarts = Stopwatch.GetElapsedTime(born) > LongLife + TimeSpan.FromSeconds(aloofS) ? 0 : restarts;
                await EndMemberAsync();
            }
            catch (Exception e)
            {
                if (!_stop.IsCancellationRequested)
                {
                    log.Warn("ClusterFault", $"membership starts again after: {e.Message}");
                    await EndMemberAsync();
                    await Task.Delay(5 * Relaxed, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                }
            }
        }
    }

    private Cluster CreateMember()
    {
        var cluster = Cluster.Get(ActorSystems.Create(gateway, ChannelKind.Cluster, settings()));
        cluster.System.ActorOf(Props.Create<ClusterLogger>(log), "logger");
        return cluster;
    }

    private Task EndMemberAsync() => Interlocked.Exchange(ref _cluster, null)?.System.Terminate() ?? Task.CompletedTask;

    /// <summary>Lives one member's life, and returns why it ended.</summary>
    private async Task<string> BelongAsync(Cluster cluster, MembershipPolicy policy)
    {
        var age = Stopwatch.StartNew();
        var downAfter = cluster.System.Settings.Config.GetTimeSpan("dcmg.down-unreachable-after");
        var unreachableSince = new Dictionary<UniqueAddress, TimeSpan>();
        bool wasMember = false;
        string? joining = null;
        while (true)
        {
            var own = StandingOf(cluster);
            if (cluster.IsTerminated || (wasMember && !own.HasJoined))
            {
                return "the cluster has removed this member";
            }

            wasMember = own.HasJoined;
            var (move, target) = policy.Decide(own, HeardLately(), HasReached, age.Elapsed.TotalSeconds);
            if (move == MembershipMove.Restart)
            {
                return own.HasJoined ? "another cluster outranks this one" : "the join was not answered";
            }

            // Akka repeats a join by itself, so it is only told when the target changes.
            string? wanted = move == MembershipMove.Found ? own.Address : target?.Address;
            bool underWay = joining is not null && _heard.GetValueOrDefault(joining)?.Standing.HasJoined == true;
            if (wanted is not null && wanted != joining && !underWay)
            {
                joining = wanted;
                cluster.Join(GatewayTransport.AddressOf(Endpoint.Parse(wanted)!));
            }

            Call(own, policy.MustReach);
            NoteLimits(policy);
            unreachableSince = cluster.State.Unreachable
                .Where(m => Members.IsIn(m) && m.UniqueAddress != cluster.SelfUniqueAddress)
                .ToDictionary(
                    m => m.UniqueAddress, m => unreachableSince.GetValueOrDefault(m.UniqueAddress, age.Elapsed));
            foreach (var (member, _) in unreachableSince.Where(since => age.Elapsed - since.Value >= downAfter))
            {
                cluster.Down(member.Address);
            }

            await Task.Delay(own.HasJoined ? Relaxed : Eager, _stop.Token);
        }
    }

    /// <summary>Says once that this process stays out of a cluster because it cannot reach all of it.</summary>
    private void NoteLimits(MembershipPolicy policy)
    {
        _blockedSince = policy.Unreached.Count == 0 ? null : _blockedSince ?? Stopwatch.GetTimestamp();
        _saidLimited &= policy.MustReach.Count > 0;
        if (!_saidLimited && _blockedSince is { } since && Stopwatch.GetElapsedTime(since) > LimitedAfter)
        {
            _saidLimited = true;
            log.Note(
                "ClusterLimited",
                $"{Assumptions.List(policy.Unreached)} cannot be reached from here, as behind a firewall, "
                + "so this process stays out of their cluster. Control is not affected");
        }
    }

    private Standing StandingOf(Cluster? cluster)
    {
        int rank = contacts().Seeds.ToList().IndexOf(gateway.Address);
        return new(
            gateway.Address.ToString(),
            rank < 0 ? int.MaxValue : rank,
            cluster is null ? "" : Members.NameOf(cluster.SelfUniqueAddress),
            cluster is null ? [] : Members.ReachableIn(cluster),
            [.. HeardLately().Select(standing => standing.Address)]);
    }

    private void Call(Standing own, IEnumerable<string> mustReach)
    {
        // A fellow member has nothing to tell that gossip does not.
        var (seeds, neighbours) = contacts();
        var fellows = own.MemberAddresses().ToHashSet();
        var addresses = seeds.Concat(neighbours)
            .Where(address => !fellows.Contains(address.ToString()))
            .Concat(mustReach.Select(Endpoint.Parse).OfType<Endpoint>());
        _calls.Call(addresses, new() { Kind = QueryKind.Standing, Standing = own }, 0, (address, reply, _) =>
        {
            if (reply?.Standing is { } theirs)
            {
                _reachedAt[address.ToString()] = Stopwatch.GetTimestamp();
                Hear(theirs);
            }
            else
            {
                _reachedAt.TryRemove(address.ToString(), out long _);
            }
        });
    }

    private void Hear(Standing? theirs)
    {
        bool sound = theirs is not null
            && Endpoint.Parse(theirs.Address) is { } address && address != gateway.Address
            && theirs.Members.Concat(theirs.Callers ?? []).All(name => name is not null);
        if (sound && (_heard.Count < MaxHeard || _heard.ContainsKey(theirs!.Address)))
        {
            _heard[theirs!.Address] = new(theirs, Stopwatch.GetTimestamp());
        }
    }

    private bool HasReached(string address) => _reachedAt.TryGetValue(address, out long at) && IsFresh(at);

    private List<Standing> HeardLately()
    {
        foreach (var stale in _heard.Where(heard => !IsFresh(heard.Value.At)))
        {
            _heard.TryRemove(stale);
            _reachedAt.TryRemove(stale.Key, out _);
        }

        return [.. _heard.Values.Select(heard => heard.Standing)];
    }

    private sealed record Heard(Standing Standing, long At);
}
