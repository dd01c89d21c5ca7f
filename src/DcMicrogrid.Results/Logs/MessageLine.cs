using System.Buffers;
using System.Globalization;
using System.Text;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Control.Links;
using Serilog.Formatting.Json;

namespace DcMicrogrid.Results.Logs;

/// <summary>
/// Writes the log lines of the control messages on one line, in the very bytes of Serilog's compact JSON. There are
/// thousands a second, and most of each is the same, so that part is encoded once.
/// </summary>
internal sealed class MessageLine
{
    /// <summary>Room for any number or time.</summary>
    private const int MaxValueBytes = 40;

    private readonly ArrayBufferWriter<byte> _line = new();
    private readonly byte[] _beforeSeq;
    private readonly byte[][] _beforeValues;
    private readonly byte[] _beforeEpoch;

    public MessageLine(string from, string to, int circuit, SentValue[] payload)
    {
        To = to;
        Circuit = circuit;
        Payload = payload;
        _beforeSeq = Utf8($"\",\"@mt\":{Json(TemplateOf(payload))},\"From\":{Json(from)},\"To\":{Json(to)},\"Seq\":");
        _beforeValues = Array.ConvertAll(payload, value => Utf8($",{Json(value.Key)}:"));
        _beforeEpoch = Utf8(circuit > 0 ? $",\"Circuit\":{circuit},\"Epoch\":\"" : ",\"Epoch\":\"");
    }

    public string To { get; }

    public int Circuit { get; }

    public SentValue[] Payload { get; }

    /// <summary>The Serilog message template of a control message.</summary>
    public static string TemplateOf(SentValue[] payload) =>
        "{From}->{To} #{Seq}" + string.Concat(payload.Select(value => $" {value.Label}={{{value.Key}}}"));

    /// <summary>One message's line, with its end. It is valid until the next call.</summary>
    public ReadOnlySpan<byte> Format(DateTimeOffset time, in LinkMessage message, uint epoch, int bytes)
    {
        _line.ResetWrittenCount();
        _line.Write("{\"@t\":\""u8);
        Append(time.UtcDateTime, "O");
        _line.Write(_beforeSeq);
        Append(message.Seq);
        for (int index = 0; index < _beforeValues.Length; index++)
        {
            _line.Write(_beforeValues[index]);
            AppendValue(message.Values[index]);
        }

        _line.Write(_beforeEpoch);
        Append(epoch, "x8");
        _line.Write("\",\"Bytes\":"u8);
        Append(bytes);
        _line.Write("}\n"u8);
        return _line.WrittenSpan;
    }

    private static byte[] Utf8(string text) => Encoding.UTF8.GetBytes(text);

    private static string Json(string text)
    {
        using var json = new StringWriter();
        JsonValueFormatter.WriteQuotedJsonString(text, json);
        return json.ToString();
    }

    /// <summary>JSON has no number for NaN or infinity, so they go in quotes.</summary>
    private void AppendValue(double value)
    {
        var quote = double.IsFinite(value) ? [] : "\""u8;
        _line.Write(quote);
        Append(value);
        _line.Write(quote);
    }

    private void Append<T>(T value, string? format = null)
        where T : IUtf8SpanFormattable
    {
        value.TryFormat(_line.GetSpan(MaxValueBytes), out int written, format, CultureInfo.InvariantCulture);
        _line.Advance(written);
    }
}
