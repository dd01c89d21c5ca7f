using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Results;
using DcMicrogrid.Runtime.Queries;

namespace DcMicrogrid.Cli.Running;

/// <summary>
/// A run's processes. It starts them, notices when they end and stops them. It has no part in control.
/// </summary>
internal sealed class Fleet : IAsyncDisposable
{
    private static readonly TimeSpan StopPatience = TimeSpan.FromSeconds(3);

    /// <summary>The pause before looking at a starting process again.</summary>
    private static readonly TimeSpan StartingPoll = TimeSpan.FromMilliseconds(50);

    private readonly FleetSettings _settings;
    private readonly Conditions _due;
    private readonly Action<string> _note;
    private readonly AgentHost[] _hosts;
    private readonly Dictionary<int, AgentHost> _hostOfRow = [];

    /// <param name="layout">Who runs where.</param>
    /// <param name="settings">How.</param>
    /// <param name="due">
    /// The conditions that hold. The fleet changes them when a process ends or is restarted by hand.
    /// </param>
    /// <param name="note">Tells the user.</param>
    public Fleet(Layout layout, FleetSettings settings, Conditions due, Action<string> note)
    {
        _settings = settings;
        _due = due;
        _note = note;
        Watcher = new(layout.Topology, null);
        Testbed = new(this, due, note);
        _hosts = [.. layout.Groups.Select(rows => new AgentHost(rows, Watcher, settings, Relay))];
        foreach (var host in _hosts)
        {
            Array.ForEach(host.Rows, row => _hostOfRow[row] = host);
        }
    }

    public NetworkWatcher Watcher { get; }

    public FleetTestbed Testbed { get; }

    public PlantHost? Plant { get; private set; }

    public PageHost? Page { get; private set; }

    private Topology Topology => Watcher.Topology;

    /// <summary>Every process but the plant's.</summary>
    private IEnumerable<ChildProcess> Clients =>
        _hosts.Select(host => host.Process).Append(Page?.Process).OfType<ChildProcess>();

    private IEnumerable<ChildProcess> Processes => Plant is null ? Clients : Clients.Append(Plant.Process);

    public AgentHost HostOf(int row) => _hostOfRow[row];

    /// <summary>
    /// Starts the processes, and once all listen, their agents together. So start-up does not count as rounds.
    /// </summary>
    public async Task LaunchAsync(Func<bool> giveUp)
    {
        AgentHost[] needed = [.. _hosts.Where(host => host.IsShared || _due.IsRunning(host.Rows[0]))];
        Plant = Topology.Settings.Plant is null ? null : new(Watcher, _settings, Relay);
        Array.ForEach(needed, host => host.Spawn());
        Page = _settings.PagePort is { } port ? new(_settings.TopologyFile, port) : null;

        string processes = needed.Length == 1 ? "1 agent process" : $"{needed.Length} agent processes";
        string microgrids = Words.Count(Topology.Count, "microgrid");
        _note($"Starting {processes} for {microgrids}{(Plant is null ? "" : ", and the plant")}.");

        if (Plant is not null)
        {
            await WaitUntilListeningAsync(Plant.Process, giveUp);
            await WaitUntilAsync(() => Plant.TryStartAsync(_due), giveUp);
        }

        foreach (var host in needed)
        {
            await WaitUntilListeningAsync(host.Process!, giveUp);
        }

        if (Page is not null)
        {
            await WaitUntilAsync(() => PortReservation.AcceptsAsync(Page.Address), giveUp);
        }

        await Task.WhenAll(needed.Select(host => host.OrderStart(_due)));
    }

    /// <summary>How to reach and restart each process.</summary>
    public IEnumerable<string> Directions()
    {
        foreach (var host in _hosts)
        {
            string process = host.Process is null ? "not started" : $"pid {host.Process.Pid}";
            yield return $"{host.Name}: {process}. Restart: {ChildProcess.CommandLine(host.Command)}";
        }

        if (Plant is not null)
        {
            yield return $"plant: pid {Plant.Process.Pid}. Restart: {ChildProcess.CommandLine(Plant.Command)}";
        }

        yield return $"Status: {ChildProcess.CommandLine(["status", _settings.TopologyFile])}";
        if (Page is not null)
        {
            yield return $"Live page: http://{Page.Address}/ (pid {Page.Process.Pid})";
        }
    }

    /// <summary>
    /// Notes the processes that have ended, starts the agents of those that have come up, and serves the page.
    /// </summary>
    public void Tend(Observation seen)
    {
        foreach (var host in _hosts)
        {
            Tend(host, seen);
        }

        if (Plant is { EndedUnasked: true })
        {
            Plant.NoteEnded();
            ReportEnded("The plant", Plant.Process, Plant.Command);
        }

        if (Page is { Process.HasExited: true })
        {
            _note("The live page's server has ended. Control goes on.");
            Page.Dispose();
            Page = null;
        }

        Page?.Serve(_due, Testbed.Press);
    }

    /// <summary>
    /// The agents go first, so that their last commands reach the plant. Where no log is kept, nothing of them or of
    /// the simulated plant outlasts the run, so all are killed at once.
    /// </summary>
    public async ValueTask DisposeAsync()
    {
        if (_settings.KeepsLogs)
        {
            await Task.WhenAll(Clients.Select(process => process.StopAsync(StopPatience)));
        }

        foreach (var process in Processes)
        {
            process.BeginKill();
        }

        Array.ForEach(_hosts, host => host.Dispose());
        Page?.Dispose();
        Plant?.Dispose();
        Watcher.Dispose();
    }

    private void Tend(AgentHost host, Observation seen)
    {
        if (host.EndedUnasked)
        {
            host.End(clean: false);
            ReportEnded(host.Name, host.Process!, host.Command);
            Array.ForEach(host.Rows, row => _due.Apply(new StopAgent(row, Clean: false)));
        }

        _ = host.OrderStart(_due);
        foreach (int row in host.FindAdopted(seen).Where(row => !_due.IsRunning(row)))
        {
            _due.Apply(new StartAgent(row));
        }
    }

    private async Task WaitUntilListeningAsync(ChildProcess process, Func<bool> giveUp)
    {
        while (!giveUp() && !process.Listening.IsCompleted)
        {
            ThrowIfAnyEnded();
            await Task.WhenAny(process.Listening, Task.Delay(StartingPoll));
        }
    }

    private async Task WaitUntilAsync(Func<Task<bool>> isReady, Func<bool> giveUp)
    {
        while (!giveUp() && !await isReady())
        {
            ThrowIfAnyEnded();
            await Task.Delay(StartingPoll);
        }
    }

    private void ThrowIfAnyEnded()
    {
        if (Processes.FirstOrDefault(process => process.HasExited) is { } ended)
        {
            throw ended.Failure ?? new CommandFailedException($"process {ended.Pid} ended while it was starting");
        }
    }

    private void ReportEnded(string name, ChildProcess process, string[] command)
    {
        string news = $"{name} (pid {process.Pid}) has ended. {process.Failure?.Message}".TrimEnd();
        if (!_settings.KeepRunning)
        {
            throw new CommandFailedException($"{news} To kill processes by hand, give --keep-running.");
        }

        _note($"{news} Restart: {ChildProcess.CommandLine(command)}");
    }

    private void Relay(string line)
    {
        if (_settings.ShowMessages)
        {
            _note(line);
        }
    }
}
