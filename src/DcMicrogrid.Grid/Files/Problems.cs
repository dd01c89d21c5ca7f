namespace DcMicrogrid.Grid.Files;

/// <summary>Collects a file's errors, so that the user sees all of them at once.</summary>
internal sealed class Problems(string file, string? secondFile = null)
{
    /// <summary>Where two files are read as one, this is added to the line numbers of the second.</summary>
    public const int SecondFile = 1_000_000_000;

    private const int MostShown = 100;

    private readonly List<(int Line, string Cause)> _found = [];

    public bool Any => _found.Count > 0;

    public void Add(int line, string cause) => _found.Add((line, cause));

    /// <summary>An error that ends the reading, with those found before it.</summary>
    public InputException Fatal(int line, string cause)
    {
        Add(line, cause);
        return Summary();
    }

    public void ThrowIfAny()
    {
        if (Any)
        {
            throw Summary();
        }
    }

    private InputException Summary()
    {
        var all = _found.Distinct().OrderBy(p => p.Line).ToList();
        string Place(int line)
        {
            string? name = line >= SecondFile ? secondFile : file;
            return line % SecondFile > 0 ? $"{name}:{line % SecondFile}" : $"{name}";
        }

        var lines = all.Take(MostShown).Select(problem => $"{Place(problem.Line)}: {problem.Cause}");
        return new(string.Join('\n', all.Count > MostShown ? lines.Append($"{file}: and {all.Count - MostShown} more errors") : lines));
    }
}
