using System.Diagnostics;
using DcMicrogrid.Grid;
using DcMicrogrid.Results;
using DcMicrogrid.Runtime.Queries;

namespace DcMicrogrid.Cli.Running;

internal enum HostState
{
    /// <summary>No process has been started here.</summary>
    Empty,

    /// <summary>The process is there, and has not yet been told which agents to run.</summary>
    Starting,

    /// <summary>The process runs the agents that are due to run.</summary>
    Running,

    /// <summary>The process has ended, or has been told to.</summary>
    Ended,
}

/// <summary>
/// The place of one agent process in a run. It outlasts the process, which may be killed and restarted.
/// </summary>
internal sealed class AgentHost : IDisposable
{
    private readonly NetworkWatcher _watcher;
    private readonly Action<string> _printed;
    private readonly FleetSettings _settings;

    /// <summary>The start order that is on its way, with the process and the conditions that it was made for.</summary>
    private (Task<Reply?> Reply, ChildProcess Process, int Version)? _order;

    public AgentHost(int[] rows, NetworkWatcher watcher, FleetSettings settings, Action<string> printed)
    {
        _watcher = watcher;
        _printed = printed;
        _settings = settings;
        Rows = rows;
        Command = settings.AgentCommand(rows.Select(IdOf));
    }

    public int[] Rows { get; }

    public string[] Command { get; }

    public string Name => Assumptions.List([.. Rows.Select(IdOf)], 3);

    public bool IsShared => Rows.Length > 1;

    public HostState State { get; private set; }

    /// <summary>The latest process. Null only in <see cref="HostState.Empty"/>.</summary>
    public ChildProcess? Process { get; private set; }

    /// <summary>
    /// The pid of a process that answers here and is not this run's: someone has restarted it by hand.
    /// </summary>
    public int? AdoptedPid { get; private set; }

    public bool HasProcess => State is HostState.Starting or HostState.Running;

    public bool EndedUnasked => HasProcess && Process!.HasExited;

    private Topology Topology => _watcher.Topology;

    public void Spawn()
    {
        Trace.Assert(!HasProcess, "A host has one process at a time.");

        // One that is still leaving the cluster holds the port.
        Process?.Dispose();
        Process = new(Command, _printed, _settings);
        State = HostState.Starting;
    }

    /// <summary>Ends the process: cleanly, or with no warning.</summary>
    public void End(bool clean)
    {
        if (Process is null)
        {
            return;
        }

        State = HostState.Ended;
        if (clean)
        {
            Process.Terminate();
        }
        else
        {
            Process.Kill();
        }
    }

    /// <summary>Another of the process's agents is due to run, so it needs a new start order.</summary>
    public void RenewOrder()
    {
        Trace.Assert(HasProcess, "Only a process can take an order.");
        State = HostState.Starting;
    }

    /// <summary>
    /// Takes a starting process one step on, without waiting: it reads the reply to the last start order, and sends
    /// another if that failed or is out of date. The task ends when the reply to the present order is in.
    /// </summary>
    public Task OrderStart(Conditions due)
    {
        if (_order is { Reply.IsCompleted: true } done)
        {
            _order = null;
            bool current = done.Process == Process && done.Version == due.Version;
            if (State == HostState.Starting && current && done.Reply.Result is { Error: null })
            {
                State = HostState.Running;
            }
        }

        if (State == HostState.Starting && _order is null)
        {
            StartOrder[] orders = [.. Rows.Where(due.IsRunning).Select(row => OrderFor(row, due))];
            _order = (AskAsync(new() { Kind = QueryKind.Start, Orders = orders }), Process!, due.Version);
        }

        return _order?.Reply ?? Task.CompletedTask;
    }

    /// <summary>
    /// Notes whether another process than ours answers here, and returns the rows that such a process runs.
    /// </summary>
    public List<int> FindAdopted(Observation seen)
    {
        AdoptedPid = null;
        List<int> adopted = [];
        foreach (int row in Rows)
        {
            // An edit of the topology may have moved or removed the row.
            int seenRow = seen.Topology.RowOf(IdOf(row));
            if (seenRow >= 0 && seen.Rows[seenRow] is { Agent: not null, Pid: { } pid } && pid != Process?.Pid)
            {
                AdoptedPid = pid;
                adopted.Add(row);
            }
        }

        return adopted;
    }

    public Task<Reply?> AskAsync(Query query) => _watcher.ClientOf(Rows[0]).TryAskAsync(query);

    public void Dispose() => Process?.Dispose();

    private StartOrder OrderFor(int row, Conditions due)
    {
        var site = due.Microgrids[row];
        var neighbours = Topology.EndsOf(row).Select(end => end.Neighbour);
        string[] cut = [.. neighbours.Where(id => due.IsCut(row, Topology.RowOf(id)))];
        return new(site.Id, site.LoadKw, site.CapacityKw, cut);
    }

    private string IdOf(int row) => Topology.Microgrids[row].Id;
}
