namespace DcMicrogrid.Grid;

/// <summary>The rule by which a file's lines get their circuit and breaker numbers.</summary>
internal static class LineNumbers
{
    /// <summary>
    /// Each line has the number that it names. The others take the lowest free numbers, in order, from 0.
    /// </summary>
    public static int[] Assign(IReadOnlyList<int?> named)
    {
        var taken = named.Any(number => number is not null) ? named.OfType<int>().ToHashSet() : null;
        var numbers = new int[named.Count];
        int next = 0;
        for (int index = 0; index < numbers.Length; index++)
        {
            while (taken?.Contains(next) == true)
            {
                next++;
            }

            numbers[index] = named[index] ?? next++;
        }

        return numbers;
    }

    /// <summary>Each line's circuit among the lines between the same two microgrids.</summary>
    public static int[] Circuits(IReadOnlyList<Line> lines)
    {
        var circuits = new int[lines.Count];
        if (lines.All(line => line.Circuit is null) && lines.Select(PairOf).Distinct().Count() == lines.Count)
        {
            // Most networks have no parallel lines.
            return circuits;
        }

        foreach (int[] parallel in Parallel(lines))
        {
            int[] numbers = Assign([.. parallel.Select(index => lines[index].Circuit)]);
            for (int place = 0; place < parallel.Length; place++)
            {
                circuits[parallel[place]] = numbers[place];
            }
        }

        return circuits;
    }

    /// <summary>The lines, by their rows, that name a circuit or a breaker which an earlier line has named.</summary>
    public static IEnumerable<(int Line, string Cause)> Clashes(IReadOnlyList<Line> lines)
    {
        var circuits = new HashSet<(string, int)>();
        var breakers = new HashSet<(string, int)>();
        foreach (var (index, line) in lines.Index())
        {
            if (line.Circuit is { } circuit && !circuits.Add((PairOf(line), circuit)))
            {
                yield return (index, $"another line between {line.From} and {line.To} is already circuit {circuit}");
            }

            foreach (var (id, named) in new[] { (line.From, line.FromBreaker), (line.To, line.ToBreaker) })
            {
                if (named is { } breaker && !breakers.Add((id, breaker)))
                {
                    yield return (index, $"another line is already on {id}'s breaker {breaker}");
                }
            }
        }
    }

    /// <summary>An id holds no control character, so none can be mistaken for the one that joins the two.</summary>
    private static string PairOf(Line line) =>
        string.CompareOrdinal(line.From, line.To) < 0 ? $"{line.From}\n{line.To}" : $"{line.To}\n{line.From}";

    private static IEnumerable<int[]> Parallel(IReadOnlyList<Line> lines) =>
        Enumerable.Range(0, lines.Count).GroupBy(index => PairOf(lines[index])).Select(group => group.ToArray());
}
