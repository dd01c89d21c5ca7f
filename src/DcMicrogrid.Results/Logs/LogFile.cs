using System.Text;
using DcMicrogrid.Grid.Files;
using Serilog.Core;
using Serilog.Events;
using Serilog.Formatting.Compact;

namespace DcMicrogrid.Results.Logs;

/// <summary>
/// The Serilog sink for one agent's files, in compact JSON. <c>id.jsonl</c> gets everything. An event also goes to a file
/// under <c>events</c>, where no control message can push it out.
/// </summary>
internal sealed class LogFile : ILogEventSink, IDisposable
{
    public const int DefaultMegabytes = 32;
    public const long DefaultBytes = DefaultMegabytes << 20;
    public const string EventFolder = "events";

    /// <summary>Each of the two files of events gets this share of the bound.</summary>
    private const double EventShare = 1.0 / 8;

    /// <summary>Lasting losses are reported after this long, and then after ever longer times.</summary>
    private const long FirstReportGapMs = 10_000;
    private const long MaxReportGapMs = 3_600_000;

    private static readonly CompactJsonFormatter Formatter = new();

    /// <summary>
    /// Events that every change of load brings. They have a file of their own, so that they push out no rare one.
    /// </summary>
    private static readonly HashSet<string> RoutineEvents = ["Settled", "Unsettled", "Measured"];

    private readonly string _name;
    private readonly bool _buffered;
    private readonly Destination _all, _events, _routine;
    private readonly StringWriter _text = new() { NewLine = "\n" };
    private readonly Lock _gate = new();
    private long _reported;
    private long _reportDueAt;
    private long _reportGapMs = FirstReportGapMs;

    /// <param name="folder">Where the logs are.</param>
    /// <param name="id">Whose log this is.</param>
    /// <param name="maxBytes">The bound on all its files together.</param>
    /// <param name="buffered">Writes messages in batches, which is faster, and loses the last few to a kill.</param>
    /// <param name="onStall">Only a simulation, whose clock stops with it, may wait for the disk.</param>
    public LogFile(string folder, string id, long maxBytes, bool buffered, OnStall onStall = OnStall.Drop)
    {
        string stem = Words.FileName(id);
        _name = $"{stem}.jsonl";
        _buffered = buffered;
        _all = Open(Path.Combine(folder, _name), 1 - 2 * EventShare, staysOpen: !buffered);
        _events = Open(Path.Combine(folder, EventFolder, _name), EventShare, staysOpen: false);
        _routine = Open(Path.Combine(folder, EventFolder, $"{stem}.routine.jsonl"), EventShare, staysOpen: false);
        try
        {
            _all.File.Prepare();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{Path.Combine(folder, _name)}: cannot write the log: {e.Message}");
        }

        Destination Open(string path, double share, bool staysOpen)
        {
            var file = new RollingFile(path, (long)(share * maxBytes), staysOpen);
            return new(file, new(file.Write) { OnStall = onStall });
        }
    }

    private long Dropped => _all.Queue.Dropped + _events.Queue.Dropped + _routine.Queue.Dropped;

    public void Emit(LogEvent logEvent)
    {
        bool isEvent = logEvent.Properties.ContainsKey("Detail");
        lock (_gate)
        {
            _text.GetStringBuilder().Clear();
            Formatter.Format(logEvent, _text);
            byte[] line = Encoding.UTF8.GetBytes(_text.ToString());
            _all.Queue.Add(line, urgent: isEvent || !_buffered);
            if (isEvent)
            {
                bool routine = logEvent.Properties["Event"] is ScalarValue { Value: string kind }
                    && RoutineEvents.Contains(kind);
                (routine ? _routine : _events).Queue.Add(line, urgent: true);
            }
        }
    }

    /// <summary>Takes a control message's line as <see cref="MessageLine"/> has written it.</summary>
    public void EmitMessage(ReadOnlySpan<byte> line) => _all.Queue.Add(line, urgent: !_buffered);

    /// <summary>A sentence on the entries that were dropped, if there are new ones and it is time to say so.</summary>
    public string? TakeLossReport()
    {
        lock (_gate)
        {
            if (Dropped == _reported || Environment.TickCount64 < _reportDueAt)
            {
                return null;
            }

            _reported = Dropped;
            _reportDueAt = Environment.TickCount64 + _reportGapMs;
            _reportGapMs = Math.Min(2 * _reportGapMs, MaxReportGapMs);
            string cause = (_all.Queue.Failure ?? _events.Queue.Failure)?.Message ?? "a write stalled";
            return $"{_reported} entries of {_name} have been dropped since the start: {cause}";
        }
    }

    /// <summary>Waits until the main file has all so far, or has stalled. A report of any losses is then due.</summary>
    public void Flush()
    {
        if (!_all.Queue.Flush())
        {
            _all.Queue.Close();
        }

        _reportDueAt = 0;
    }

    public void Dispose()
    {
        foreach (var (file, queue) in new[] { _all, _events, _routine })
        {
            // A stalled file stays with the thread that is stuck in it.
            if (queue.Close())
            {
                file.Dispose();
            }
        }
    }

    private sealed record Destination(RollingFile File, OutputQueue Queue);
}
