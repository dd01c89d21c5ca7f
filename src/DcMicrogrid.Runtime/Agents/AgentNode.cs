using System.Collections.Concurrent;
using System.Net.Sockets;
using Akka.Actor;
using DcMicrogrid.Control;
using DcMicrogrid.Grid;
using DcMicrogrid.Results.Logs;
using DcMicrogrid.Runtime.Clustering;
using DcMicrogrid.Runtime.Discovery;
using DcMicrogrid.Runtime.Queries;
using DcMicrogrid.Runtime.Remoting;

namespace DcMicrogrid.Runtime.Agents;

internal enum StopManner
{
    /// <summary>
    /// The agent brings its lines' flows to zero, opens them, and leaves its converter serving its own load.
    /// </summary>
    Leave,

    /// <summary>The same, but the lines open with whatever they carry.</summary>
    LeaveAtOnce,

    /// <summary>Without a word to its neighbours or its converter.</summary>
    Kill,
}

/// <summary>
/// The agents that share one address, with their port, their actor system and their place in the cluster.
/// </summary>
internal sealed class AgentNode : IAsyncDisposable
{
    private static readonly TimeSpan AskTimeout = TimeSpan.FromSeconds(3);

    /// <summary>Time for the goodbyes to leave the socket.</summary>
    private static readonly TimeSpan Farewell = TimeSpan.FromMilliseconds(50);

    private readonly ExtendedActorSystem _system;
    private readonly Dictionary<string, AgentLog> _logs;
    private readonly ConcurrentDictionary<string, IActorRef> _actors = new(StringComparer.OrdinalIgnoreCase);
    private readonly CancellationTokenSource _stop = new();
    private readonly Task _serving;

    /// <summary>
    /// Held to start, stop or reconfigure, so that every agent ends up with the plan of the latest topology.
    /// </summary>
    private readonly Lock _gate = new();

    /// <summary>The agents that are on their way out. Each still holds its actor's name.</summary>
    private readonly Dictionary<string, Task> _stopping = [];
    private volatile Topology _topology;
    private Task? _locating;

    /// <param name="topology">The network, or the owner's part of it.</param>
    /// <param name="ids">The microgrids here.</param>
    /// <param name="address">Where the others reach them.</param>
    /// <param name="listener">The bound port, which the node then owns.</param>
    /// <param name="options">For all of them.</param>
    public AgentNode(
        Topology topology, IReadOnlyList<string> ids, Endpoint address, Socket listener, NodeOptions options)
    {
        _topology = topology;
        _logs = ids.ToDictionary(id => id, options.OpenLog, StringComparer.OrdinalIgnoreCase);
        Ids = ids;
        Options = options;
        Gateway = new(address, options.Credentials, at => Locator!.IdsAt(at), Log.Warn);
        Locator = new(Gateway, [.. ids], id => Membership!.Hosting(id), LogContact);
        Membership = new(Gateway, () => Members.Announcing(ids).WithFallback(options.Akka), Locator.Contacts, Log);
        _system = (ExtendedActorSystem)ActorSystems.Create(Gateway, ChannelKind.Control, options.Akka);
        Reconfigure(topology);
        Gateway.Handle(ChannelKind.Query, new QueryServer(this).ServeAsync);
        _serving = Gateway.ServeAsync(listener, _stop.Token);
    }

    public IReadOnlyList<string> Ids { get; }

    public NodeOptions Options { get; }

    public Gateway Gateway { get; }

    public Locator Locator { get; }

    public Membership Membership { get; }

    /// <summary>What concerns the whole process goes to its first agent's log.</summary>
    public AgentLog Log => _logs[Ids[0]];

    public AgentLog LogOf(string id) => _logs[id];

    /// <summary>An id as this process's own file spells it.</summary>
    public string Spell(string id) =>
        Ids.FirstOrDefault(own => own.Equals(id, StringComparison.OrdinalIgnoreCase)) ?? id;

    public bool HasPlant(string id) => HasPlant(_topology, id);

    public bool HasGenerator(string id)
    {
        var topology = _topology;
        return topology.Microgrids[topology.RowOf(id)].Generator is not null;
    }

    /// <summary>
    /// Starts an agent, unless it is running. The first one also starts the search for neighbours, and the cluster.
    /// </summary>
    public async Task StartAsync(StartOrder order)
    {
        Task? stopping;
        while ((stopping = TryStart(order)) is not null)
        {
            await stopping;
        }
    }

    public Task StopAsync(string id, StopManner manner)
    {
        lock (_gate)
        {
            if (_actors.GetValueOrDefault(id) is { } actor && _stopping.GetValueOrDefault(id)?.IsCompleted != false)
            {
                _stopping[id] = EndAsync(id, actor, manner);
            }

            return _stopping.GetValueOrDefault(id) ?? Task.CompletedTask;
        }
    }

    /// <summary>Returns false if that agent is not running here.</summary>
    public bool Tell(string id, object message)
    {
        var actor = _actors.GetValueOrDefault(id);
        actor?.Tell(message);
        return actor is not null;
    }

    /// <summary>The reports of the running agents. One that does not answer in time is left out.</summary>
    public async Task<AgentReport[]> ReportAsync()
    {
        Task<AgentReport>[] asked =
            [.. _actors.Values.Select(actor => actor.Ask<AgentReport>(new AgentActor.GetReport(), AskTimeout))];
        await ((Task)Task.WhenAll(asked)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return [.. asked.Where(task => task.IsCompletedSuccessfully).Select(task => task.Result)];
    }

    public void Reconfigure(Topology topology)
    {
        lock (_gate)
        {
            _topology = topology;
            var neighbours = Ids.SelectMany(id => topology.EndsOf(topology.RowOf(id))).Select(end => end.Neighbour);
            Locator.Configure(topology, neighbours.Where(id => !_logs.ContainsKey(id)), _system);
            foreach (var (id, actor) in _actors)
            {
                actor.Tell(PlanOf(id));
            }
        }
    }

    /// <summary>
    /// Stops every agent cleanly. <paramref name="atOnce"/> is for a whole network that ends, and says no goodbye to
    /// the cluster.
    /// </summary>
    public async Task LeaveAsync(bool atOnce)
    {
        var leavingCluster = atOnce ? Task.CompletedTask : Membership.LeaveAsync();
        await Task.WhenAll(Ids.Select(id => StopAsync(id, atOnce ? StopManner.LeaveAtOnce : StopManner.Leave)));
        await Task.WhenAll(Task.Delay(Farewell), leavingCluster);
    }

    /// <summary>
    /// Writes out the logs, for a process that is about to exit and need not wait for Akka to shut down.
    /// </summary>
    public void CloseLogs()
    {
        foreach (var log in _logs.Values)
        {
            log.Dispose();
        }
    }

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAll(
            _serving, _locating ?? Task.CompletedTask, Membership.DisposeAsync().AsTask(), _system.Terminate());
        _stop.Dispose();
        CloseLogs();
    }

    private bool HasPlant(Topology topology, string id) =>
        Options.OpenDevice is not null || (Options.UsesPlant && topology.DeviceOf(topology.RowOf(id)) is not null);

    /// <summary>Returns null once the agent runs, or else the stop of its forerunner, which must end first.</summary>
    private Task? TryStart(StartOrder order)
    {
        lock (_gate)
        {
            if (_stopping.GetValueOrDefault(order.Id) is { IsCompleted: false } stopping)
            {
                return stopping;
            }

            if (!_actors.ContainsKey(order.Id))
            {
                var plan = PlanOf(order.Id);
                var props = Props.Create<AgentActor>(plan, Options.Control, _logs[order.Id], order.Cut ?? []);
                var actor = _actors[order.Id] = _system.ActorOf(props, AgentActor.NameOf(order.Id));
                if (!plan.Spec.HasPlant && (order.LoadKw ?? order.CapacityKw) is not null)
                {
                    actor.Tell(new AgentActor.SetLocal(order.LoadKw, order.CapacityKw));
                }
            }

            if (_locating is null)
            {
                _locating = Locator.RunAsync(_stop.Token);
                Membership.Start(_system.Settings.Config.GetTimeSpan("dcmg.join-cluster-after"));
            }

            return null;
        }
    }

    private async Task EndAsync(string id, IActorRef actor, StopManner manner)
    {
        var stopped = actor.WatchAsync();
        if (manner != StopManner.Kill)
        {
            Task left = actor.Ask<AgentActor.Leave>(
                new AgentActor.Leave(AtOnce: manner == StopManner.LeaveAtOnce), AskTimeout
                    + TimeSpan.FromMilliseconds(Departure.MaxMs));
            await left.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        // Not before, since a leaving agent still needs the messages of its neighbours in this process.
        _actors.TryRemove(id, out _);
        _system.Stop(actor);
        await stopped;

        // The parent frees the actor's name a moment after the watchers hear of its end.
        while (!_system.Guardian.GetChild([actor.Path.Name]).IsNobody() && !_stop.IsCancellationRequested)
        {
            await Task.Delay(1);
        }
    }

    /// <summary>
    /// Logs a finding about a neighbour at each agent with a line to it, so that it shows in that line's timeline.
    /// </summary>
    private void LogContact(Contact contact)
    {
        var topology = _topology;
        bool IsNeighbour(LineEnd end) => end.Neighbour.Equals(contact.Neighbour, StringComparison.OrdinalIgnoreCase);
        var kind = contact.Reach == Reach.Reached ? AgentEventKind.NeighbourFound : AgentEventKind.LinkRefused;
        foreach (string id in Ids.Where(id => topology.EndsOf(topology.RowOf(id)).Any(IsNeighbour)))
        {
            _logs[id].Report(new(kind, contact.Neighbour, contact.Why ?? ""));
        }
    }

    private AgentPlan PlanOf(string id)
    {
        var topology = _topology;
        int row = topology.RowOf(id);
        bool hasPlant = HasPlant(topology, id);
        var registers = RegisterMap.Of(topology, row);
        var coarseTie = hasPlant && Options.OpenDevice is null ? CoarseTie.Of(topology, row, registers) : null;
        return new(
            AgentSpec.Of(topology, row, hasPlant) with { CoarseTie = coarseTie },
            hasPlant ? topology.DeviceOf(row) : null,
            registers,
            [.. topology.EndsOf(row).Select(end => ActorOf(end.Neighbour))])
        {
            OpenDevice = Options.OpenDevice,
            Filed = FiledConstants.Of(topology),
            Breakers = new(BreakerNumbers.Of(topology, row), numbers => RegisterMap.Of(topology, row, numbers)),
        };
    }

    private IActorRef ActorOf(string id) =>
        _logs.ContainsKey(id) ? new LocalNeighbour(_actors, id, _system) : Locator.RouteTo(id);

    /// <summary>A neighbour in this process, which may not be running at the moment.</summary>
    private sealed class LocalNeighbour(
        ConcurrentDictionary<string, IActorRef> actors, string id, ExtendedActorSystem system) : MinimalActorRef
    {
        public override ActorPath Path { get; } = system.Provider.RootPath / "user" / AgentActor.NameOf(id);

        public override IActorRefProvider Provider => system.Provider;

        protected override void TellInternal(object message, IActorRef sender) =>
            actors.GetValueOrDefault(id)?.Tell(message, sender);
    }
}
