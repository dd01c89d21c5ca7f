using DcMicrogrid.Grid;
using DcMicrogrid.Results;
using DcMicrogrid.Results.Logs;
using Spectre.Console;

namespace DcMicrogrid.Cli.Shell;

/// <summary>Where a command's output goes. <paramref name="Interactive"/> allows colour and redrawing.</summary>
internal sealed record Terminal(TextWriter Out, TextWriter Error, bool Interactive = false)
{
    /// <summary>Chooses what happens to text while its reader has stalled. A command that runs on a real clock drops it.</summary>
    public void WhenStalled(OnStall policy)
    {
        foreach (var writer in new[] { Out, Error }.OfType<QueuedWriter>())
        {
            writer.Queue.OnStall = policy;
        }
    }

    /// <summary>The terminal for everything but the result. With --json that is standard error.</summary>
    public Terminal Beside(bool json) => json ? new(Error, Error) : this;

    public IAnsiConsole Rich()
    {
        if (Interactive)
        {
            return AnsiConsole.Console;
        }

        var plain = AnsiConsole.Create(new()
        {
            Out = new AnsiConsoleOutput(Out),
            Ansi = AnsiSupport.No,
            ColorSystem = ColorSystemSupport.NoColors,
            Enrichment = new() { UseDefaultEnrichers = false },
        });
        plain.Profile.Width = 400;
        return plain;
    }

    public RunFolder? PrepareFolder(string? path)
    {
        if (path is null)
        {
            return null;
        }

        var folder = RunFolder.Prepare(path, out string? movedTo);
        if (movedTo is not null)
        {
            Error.WriteLine($"The earlier run in {path} is now in {movedTo}.");
        }

        return folder;
    }

    /// <summary>Saves and prints a result, and returns its exit code.</summary>
    public int Conclude(Result result, bool json, RunFolder? folder)
    {
        folder?.Save(result);
        if (json)
        {
            result.WriteJson(Out);
        }
        else
        {
            ResultView.Print(result, this);
        }

        if (json && result.Reason is not null)
        {
            Error.WriteLine($"dcmg: {result.Status}: {result.Reason}");
        }

        return result.Status == Result.Settled ? ExitCode.Done : ExitCode.NotSettled;
    }
}
