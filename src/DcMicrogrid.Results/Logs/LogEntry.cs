using System.Globalization;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;

namespace DcMicrogrid.Results.Logs;

/// <summary>A log event as people read it: a control message if <see cref="Event"/> is null.</summary>
internal sealed record LogEntry(DateTimeOffset Time, string Agent, string? Neighbour, string? Event)
{
    public const string Resend = "Resend";

    /// <summary>The built-in laws' values, by key. Any other is shown under its key.</summary>
    private static readonly Dictionary<string, SentValue> Known =
        LawCatalog.BuiltIn.SelectMany(law => law.Sends).DistinctBy(value => value.Key).ToDictionary(value => value.Key);

    public string? Detail { get; init; }

    public long Seq { get; init; }

    /// <summary>A control message's values, as a timeline shows them.</summary>
    public string Values { get; init; } = "";

    public int Circuit { get; init; }

    public string? Epoch { get; init; }

    public int Bytes { get; init; }

    /// <summary>Builds an entry from an event's properties, or returns null if it is not one of ours.</summary>
    public static LogEntry? Of(
        DateTimeOffset time, IEnumerable<string> keys, Func<string, string?> text, Func<string, double?> number)
    {
        string? agent = text("From") ?? text("Agent");
        string? kind = text("Event");
        bool isMessage = kind is null && text("To") is not null && number("Seq") is not null;
        if (agent is null || (kind is null && !isMessage))
        {
            return null;
        }

        return new(time, agent, text("To") ?? text("Neighbour"), kind)
        {
            Detail = text("Detail"),
            Seq = (long)(number("Seq") ?? number("Number") ?? 0),
            Values = isMessage ? ValuesOf(keys, number) : "",
            Circuit = (int)(number("Circuit") ?? 0),
            Epoch = text("Epoch"),
            Bytes = (int)(number("Bytes") ?? 0),
        };
    }

    public override string ToString() => Words.Printable($"{Time.UtcDateTime:HH:mm:ss.fff} " + Event switch
    {
        null => $"{Agent}->{Neighbour} #{Seq}{Values}",
        Resend => $"{Agent}->{Neighbour} #{Seq} resent",
        _ => $"{Agent} {Event}{(Neighbour is null ? "" : " " + Neighbour)}: {Detail}",
    });

    private static string ValuesOf(IEnumerable<string> keys, Func<string, double?> number)
    {
        string values = "";
        foreach (string key in keys)
        {
            if (!SentValue.ReservedKeys.Contains(key) && number(key) is { } value)
            {
                var sent = Known.GetValueOrDefault(key) ?? new(key, Quantity.Other);
                values += $" {sent.Label}={value.ToString(sent.Format, CultureInfo.InvariantCulture)}";
            }
        }

        return values;
    }
}
