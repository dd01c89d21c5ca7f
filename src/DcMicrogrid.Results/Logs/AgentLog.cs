using DcMicrogrid.Control;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Control.Links;
using DcMicrogrid.Grid;
using Serilog;
using Serilog.Core;
using Serilog.Events;
using Serilog.Parsing;

namespace DcMicrogrid.Results.Logs;

/// <summary>One agent's Serilog log. Every event but a control message names its kind in <c>Event</c>.</summary>
internal sealed class AgentLog : IDisposable
{
    private static readonly MessageTemplateParser Parser = new();
    private static readonly MessageTemplate Repeat = Parser.Parse("{Agent} resends #{Number} to {Neighbour}");
    private static readonly MessageTemplate OfLine = Parser.Parse("{Agent} {Event} {Neighbour}: {Detail}");
    private static readonly MessageTemplate OfAgent = Parser.Parse("{Agent} {Event}: {Detail}");

    private readonly string _id;
    private readonly LogFile? _file;
    private readonly ConsoleLog? _console;
    private readonly Logger _logger;
    private readonly Func<DateTimeOffset> _clock;
    private readonly List<MessageLine> _lines = [];
    private (SentValue[] Payload, MessageTemplate Template)? _sent;

    /// <param name="id">The agent.</param>
    /// <param name="file">Its own file, which is closed with this log.</param>
    /// <param name="console">A console that other logs may share.</param>
    /// <param name="clock">The source of timestamps.</param>
    public AgentLog(string id, LogFile? file, ConsoleLog? console, Func<DateTimeOffset> clock)
    {
        var configuration = new LoggerConfiguration();
        foreach (var sink in new ILogEventSink?[] { file, console }.OfType<ILogEventSink>())
        {
            configuration.WriteTo.Sink(sink);
        }

        _id = id;
        _file = file;
        _console = console;
        _logger = configuration.CreateLogger();
        _clock = clock;
    }

    /// <summary>Logs a control message. Only the agent's own thread calls this.</summary>
    public void Sent(string to, int circuit, in LinkMessage message, SentValue[] payload, bool resend)
    {
        bool isShown = _console?.ShowsMessages == true;
        if (message.Kind != MessageKind.Control || (_file is null && !isShown))
        {
            return;
        }

        // The same at both ends of the line, and short enough to search for.
        uint epoch = (uint)((message.Epoch + message.Echo) * 0x9E3779B97F4A7C15 >> 32);
        int bytes = WireFormat.ControlLength(_id, to, circuit, message);
        if (!isShown && !resend)
        {
            _file!.EmitMessage(LineTo(to, circuit, payload).Format(_clock(), message, epoch, bytes));
            ReportLosses();
            return;
        }

        List<LogEventProperty> properties = resend
            ? [Of("Agent", _id), Of("Event", "Resend"), Of("Neighbour", to), Of("Number", message.Seq)]
            : [Of("From", _id), Of("To", to), Of("Seq", message.Seq)];
        for (int index = 0; !resend && index < payload.Length; index++)
        {
            properties.Add(Of(payload[index].Key, message.Values[index]));
        }

        var template = resend ? Repeat : TemplateOf(payload);
        properties.AddRange(circuit > 0 ? [Of("Circuit", circuit)] : []);
        properties.Add(Of("Epoch", epoch.ToString("x8")));
        properties.Add(Of("Bytes", bytes));
        _logger.Write(new LogEvent(_clock(), LogEventLevel.Information, null, template, properties));
        ReportLosses();
    }

    public void Report(AgentEvent happened)
    {
        bool isRoutine = happened.Kind is AgentEventKind.LinkUp or AgentEventKind.NeighbourFound
            or AgentEventKind.PlantUp or AgentEventKind.Settled or AgentEventKind.Unsettled;
        var level = isRoutine ? LogEventLevel.Information : LogEventLevel.Warning;
        Write(level, happened.Kind.ToString(), happened.Neighbour, happened.Detail);
    }

    public void Note(string kind, string detail) => Write(LogEventLevel.Information, kind, null, detail);

    public void Warn(string kind, string detail) => Write(LogEventLevel.Warning, kind, null, detail);

    public void Dispose()
    {
        _file?.Flush();
        ReportLosses();
        _logger.Dispose();
    }

    private static LogEventProperty Of(string name, object value) => new(name, new ScalarValue(value));

    private MessageLine LineTo(string to, int circuit, SentValue[] payload)
    {
        foreach (var line in _lines)
        {
            if (line.To == to && line.Circuit == circuit && line.Payload == payload)
            {
                return line;
            }
        }

        _lines.Add(new(_id, to, circuit, payload));
        return _lines[^1];
    }

    private MessageTemplate TemplateOf(SentValue[] payload)
    {
        if (_sent?.Payload != payload)
        {
            _sent = (payload, Parser.Parse(MessageLine.TemplateOf(payload)));
        }

        return _sent.Value.Template;
    }

    private void Write(LogEventLevel level, string kind, string? neighbour, string detail)
    {
        List<LogEventProperty> properties = [Of("Agent", _id), Of("Event", kind), Of("Detail", detail)];
        properties.AddRange(neighbour is null ? [] : [Of("Neighbour", neighbour)]);
        _logger.Write(new LogEvent(_clock(), level, null, neighbour is null ? OfAgent : OfLine, properties));
        ReportLosses();
    }

    private void ReportLosses()
    {
        if (_file?.TakeLossReport() is { } losses)
        {
            Warn("LogDropped", losses);
        }
    }
}
