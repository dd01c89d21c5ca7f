using System.Text;
using System.Text.Json;

namespace DcMicrogrid.Grid.Files;

/// <summary>Names as they stand in files and messages.</summary>
internal static class Words
{
    public static string Of<T>(T value)
        where T : struct, Enum => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());

    /// <summary>Users' text for a message: in quotes, short, and with no control characters.</summary>
    public static string Quote(string text) => $"'{Printable(text.Length > 70 ? text[..70] + "…" : text)}'";

    public static string Printable(string text) =>
        string.Concat(text.Select(c => char.IsControl(c) || c is '\u2028' or '\u2029' ? '?' : c));

    /// <summary>As in "1 line" and "2 lines".</summary>
    public static string Count(int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    /// <summary>" Did you mean 'x'?" for the nearest candidate, or nothing if none is near.</summary>
    public static string Suggest(string word, IEnumerable<string> candidates)
    {
        const int mostCompared = 2000;
        if (word.Length is 0 or > Limits.IdLength)
        {
            return "";
        }

        string typed = word.ToLowerInvariant();
        var (nearest, distance) = candidates.Take(mostCompared)
            .Select(c => (c, typed.Length >= 3 && c.StartsWith(typed, StringComparison.OrdinalIgnoreCase) ? 1 : Distance(typed, c.ToLowerInvariant())))
            .DefaultIfEmpty(("", int.MaxValue))
            .MinBy(c => c.Item2);
        static bool HasLooseAccent(string text) => text.Any(c => c is >= '\u0300' and <= '\u036F');
        string unseen = HasLooseAccent(word) == HasLooseAccent(nearest) ? "" : " One of the two has an accent typed as a character of its own.";
        return distance <= Math.Max(typed.Length > 2 ? 2 : 1, typed.Length / 3) ? $" Did you mean {Quote(nearest)}?{unseen}" : "";
    }

    /// <summary>An id as a file name that is safe on any system. Different ids give different names.</summary>
    public static string FileName(string id)
    {
        const int longest = 120;
        var name = new StringBuilder();
        foreach (byte b in Encoding.UTF8.GetBytes(id))
        {
            bool plain = char.IsAsciiLetterOrDigit((char)b) || b == '_' || (b == '-' && name.Length > 0);
            _ = plain ? name.Append((char)b) : name.Append('~').Append(b.ToString("x2"));
        }

        return name.Length <= longest ? name.ToString() : $"{name.ToString(0, longest)}~~{Digest(id)}";
    }

    /// <summary>Twelve hexadecimal digits that tell texts apart.</summary>
    public static string Digest(string text) => Convert.ToHexStringLower(System.Security.Cryptography.SHA256.HashData(Encoding.UTF8.GetBytes(text)))[..12];

    /// <summary>One argument for a POSIX shell.</summary>
    public static string Shell(string text) =>
        text.Length > 0 && text.All(c => char.IsAsciiLetterOrDigit(c) || "_-./:,=+".Contains(c)) ? text : $"'{text.Replace("'", @"'\''")}'";

    /// <summary>The Levenshtein distance.</summary>
    private static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        foreach (char letter in a)
        {
            int diagonal = row[0]++;
            for (int j = 1; j <= b.Length; j++)
            {
                (diagonal, row[j]) = (row[j], Math.Min(Math.Min(row[j], row[j - 1]) + 1, diagonal + (letter == b[j - 1] ? 0 : 1)));
            }
        }

        return row[^1];
    }
}
