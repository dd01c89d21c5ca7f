using Akka.Actor;
using DcMicrogrid.Control;
using DcMicrogrid.Control.Links;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Modbus;
using DcMicrogrid.Results.Logs;
using DcMicrogrid.Runtime.Discovery;
using DcMicrogrid.Runtime.Remoting;

namespace DcMicrogrid.Runtime.Agents;

/// <summary>
/// One microgrid's actor: a shell that gives its <see cref="Agent"/> a clock, Akka.Remote and a Modbus client.
/// </summary>
internal sealed partial class AgentActor : UntypedActor, IAgentOutput
{
    private readonly ControlOptions _options;
    private readonly AgentLog _log;
    private readonly HashSet<string> _cut;
    private readonly string[] _cutAtStart;
    private readonly ConstantsExchange _constants;
    private readonly DeviceMapping _mapping;
    private readonly Agent _agent;
    private readonly IDevice? _device;
    private readonly Alarm _alarm;
    private AgentPlan _plan;
    private (Leave Order, IActorRef Asker)? _leaving;
    private bool _wakeQueued;
    private long _strays;

    public AgentActor(AgentPlan plan, ControlOptions options, AgentLog log, IEnumerable<string> cut)
    {
        _plan = plan;
        _options = options;
        _log = log;
        _cutAtStart = [.. cut];
        _cut = new(_cutAtStart, StringComparer.OrdinalIgnoreCase);
        _constants = new(plan.Filed, log);
        _mapping = new(log, plan.Breakers?.Numbers);
        var self = Self;
        void Post(object message) =>
            EventLoop.Lend((self, message), static job => job.self.Tell(job.message, ActorRefs.NoSender));

        _alarm = new(() => Post(Wake.Up));
        DeviceOpener? modbus = plan.Device is null ? null : (replied, failed) =>
            new DeviceLink(plan.Device, plan.Registers, replied, failed);
        _device = (plan.OpenDevice ?? modbus)?.Invoke(reply => Post(reply), cause => log.Warn("PlantFault", cause));
        var paced = options with { ClockSlackMs = Alarm.SlackMs };
        _agent = new(plan.Spec, paced, NewIncarnation(), this, _device, Alarm.Now);
    }

    private string Id => _plan.Spec.Id;

    /// <summary>The name of a microgrid's actor. It is the same however the id's letters are cased.</summary>
    public static string NameOf(string id) => Words.FileName(id.ToUpperInvariant());

    public void Send(int slot, in LinkMessage message, bool resend)
    {
        var end = _plan.Spec.Lines[slot];
        if (message.Kind == MessageKind.Hello)
        {
            // The offer goes first, so that the neighbour has chosen its constants by the time it compares terms.
            Offer(slot, Alarm.Now);
        }

        Tell(slot, new LinkEnvelope(Id, end.Neighbour, end.Circuit, message));
        _log.Sent(end.Neighbour, end.Circuit, message, _options.Payload, resend);
    }

    public void Report(AgentEvent happened)
    {
        if (happened.Kind == AgentEventKind.LinkUp)
        {
            _constants.Accord.NoteLineClosed(Alarm.Now);
        }

        _log.Report(happened);
    }

    protected override void PreStart()
    {
        string device = _device switch
        {
            null => "no plant",
            DeviceLink => $"plant at {_plan.Device}",
            _ => "a driver of its own",
        };
        _log.Note("Started", $"pid {Environment.ProcessId}, law {_options.Law.Name}, {device}");
        Self.Tell(Wake.Up);
    }

    protected override void PreRestart(Exception reason, object message)
    {
        _log.Warn("Crashed", $"the agent starts afresh after {reason}");

        // The new instance is made from the first one's arguments, so it is told what has changed since.
        Self.Tell(_plan);
        foreach (string neighbour in _cut.Except(_cutAtStart).Concat(_cutAtStart.Except(_cut)))
        {
            Self.Tell(new Cut(neighbour, _cut.Contains(neighbour)));
        }

        if (_device is null)
        {
            Self.Tell(new SetLocal(_agent.LoadKw, _agent.CapacityKw, By: null));
        }

        base.PreRestart(reason, message);
    }

    protected override void PostStop() => _ = CloseDeviceAsync();

    protected override void OnReceive(object message)
    {
        double now = Alarm.Now;
        switch (message)
        {
            case LinkEnvelope envelope:
                Receive(envelope, now);
                break;
            case ConstantsOffer offer:
                Consider(offer, now);
                break;
            case DeviceReply reply:
                _agent.Receive(reply, now);
                RenumberIfAllOpen(reply);
                break;
            case Wake:
                _wakeQueued = false;
                break;
            case Unreadable(string cause):
                DropStray(cause);
                break;
            case SetLocal change:
                Set(change);
                break;
            case Cut(string neighbour, bool lost):
                _ = lost ? _cut.Add(neighbour) : _cut.Remove(neighbour);
                _log.Note(
                    lost ? "Cut" : "Healed", $"messages to and from {neighbour} {(lost ? "are lost" : "pass again")}");
                break;
            case AgentPlan plan:
                Replan(plan, now);
                break;
            case GetReport:
                Sender.Tell(MakeReport());
                return;
            case Leave order:
                _leaving = (order, Sender);
                (order.AtOnce ? (Action<double>)_agent.Leave : _agent.BeginLeave)(now);
                break;
        }

        Advance(now);
    }

    /// <summary>
    /// Forty random bits, never all zero. The system seeds <see cref="Random"/>, with no need to load OpenSSL.
    /// </summary>
    private static ulong NewIncarnation() => (ulong)Random.Shared.NextInt64(1L << 40) | 1;

    private static bool Same(string id, string other) => id.Equals(other, StringComparison.OrdinalIgnoreCase);

    private Task CloseDeviceAsync() => (_device as IAsyncDisposable)?.DisposeAsync().AsTask() ?? Task.CompletedTask;

    private bool IsCut(string neighbour) => _cut.Count > 0 && _cut.Contains(neighbour);

    private void Tell(int slot, object message)
    {
        if (!IsCut(_plan.Spec.Lines[slot].Neighbour))
        {
            _plan.Neighbours[slot].Tell(message, ActorRefs.NoSender);
        }
    }

    private void Offer(int slot, double now) =>
        Tell(slot, new ConstantsOffer(Id, _plan.Spec.Lines[slot].Neighbour, _constants.Accord.ClaimAt(now)));

    private void Receive(LinkEnvelope envelope, double now)
    {
        int slot = Same(envelope.To, Id) ? _agent.SlotOf(envelope.From, envelope.Circuit) : -1;
        if (slot < 0)
        {
            DropStray($"{Words.Quote(envelope.From)} has no such line to this microgrid");
        }
        else if (!IsCut(envelope.From))
        {
            // Only a hello that acknowledges nothing can come from a neighbour that our messages do not reach.
            if (envelope.Message is not { Kind: MessageKind.Hello, Ack: 0 })
            {
                (_plan.Neighbours[slot] as Route)?.NoteAnswer(now);
            }

            _agent.Receive(slot, envelope.Message, now);
        }
    }

    /// <summary>An offer from no neighbour is passed over. The hello that comes with it is counted.</summary>
    private void Consider(ConstantsOffer offer, double now)
    {
        bool fromNeighbour = Same(offer.To, Id) && _plan.Spec.Lines.Any(end => Same(end.Neighbour, offer.From));
        if (fromNeighbour && !IsCut(offer.From) && _constants.Consider(offer, now))
        {
            Reconfigure(_plan.Spec, now);
        }
    }

    private void Reconfigure(AgentSpec spec, double now)
    {
        _agent.Reconfigure(spec with { Constants = _constants.Accord.Constants }, now);
        _constants.Review(spec.Microgrid);
    }

    private void Replan(AgentPlan plan, double now)
    {
        var before = _plan.Spec.Microgrid;
        var after = plan.Spec.Microgrid;
        var edit = new SetLocal(
            after.LoadKw == before.LoadKw ? null : after.LoadKw,
            after.CapacityKw == before.CapacityKw ? null : after.CapacityKw,
            "an edit of the topology file");
        if (_device is null && (edit.LoadKw ?? edit.CapacityKw) is not null)
        {
            _log.Note("Set", edit.ToString());
        }

        // Lines that end say goodbye along the old plan.
        _constants.Refile(plan.Filed, now);
        Reconfigure(plan.Spec, now);
        (_device as DeviceLink)?.Remap(_mapping.Follow(plan));
        _plan = plan;
    }

    private void RenumberIfAllOpen(in DeviceReply reply)
    {
        if (_mapping.AwaitsRenumbering
            && reply.Measured?.BreakersClosed.Span.Contains(true) == false
            && !Enumerable.Range(0, _plan.Neighbours.Count).Any(_agent.IsUp))
        {
            (_device as DeviceLink)?.Remap(_mapping.Renumber(_plan));
        }
    }

    private void Set(SetLocal change)
    {
        _agent.SetLocal(change.LoadKw ?? _agent.LoadKw, change.CapacityKw ?? _agent.CapacityKw);
        if (change.By is not null)
        {
            _log.Note("Set", change.ToString());
        }
    }

    /// <summary>
    /// A link knows only that its neighbour is silent. Where the route knows why, that takes the place of the link's
    /// reason.
    /// </summary>
    private AgentReport MakeReport()
    {
        var snapshot = _agent.Snapshot();
        Contact?[] contacts = [.. snapshot.Lines.Select(ContactOf)];
        var lines = snapshot.Lines.Zip(contacts, (line, contact) => line with { Why = contact?.Why ?? line.Why });
        return new(snapshot with { Lines = [.. lines] }, _strays)
        {
            Contacts = [.. contacts.OfType<Contact>().Distinct()],
            ShedPrice = _constants.Accord.Constants.ShedPrice,
            Warning = _constants.WarningFor(_plan.Spec.Microgrid),
        };
    }

    private Contact? ContactOf(LineSnapshot line, int slot) => _plan.Neighbours[slot] switch
    {
        _ when line.Up || line.Answered => null,
        _ when IsCut(line.Neighbour) => new(line.Neighbour, Reach.Cut, "the link has been cut"),
        Route route => route.Contact,
        _ => new(line.Neighbour, Reach.Reached),
    };

    private void DropStray(string cause)
    {
        if (long.IsPow2(++_strays))
        {
            _log.Warn(nameof(AgentEventKind.MessageDropped), $"{cause} ({_strays} so far)");
        }
    }

    private void Advance(double now)
    {
        if (_constants.TakeOfferDue(now))
        {
            for (int slot = 0; slot < _plan.Neighbours.Count; slot++)
            {
                Offer(slot, now);
            }
        }

        if (_agent.NextWake <= now && _agent.State != AgentState.Left)
        {
            _agent.Tick(now);
        }

        if (_agent.State == AgentState.Left && _leaving is var (order, asker))
        {
            _log.Note("Stopped", "left cleanly");
            CloseDeviceAsync().PipeTo(asker, success: () => order);
            Context.Stop(Self);
        }
        else if (_agent.NextWake > now)
        {
            _alarm.RingBy(_agent.NextWake);
        }
        else if (!_wakeQueued)
        {
            _wakeQueued = true;
            Self.Tell(Wake.Up);
        }
    }
}
