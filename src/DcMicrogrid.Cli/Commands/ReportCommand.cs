using System.CommandLine;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Grid;
using DcMicrogrid.Reporting;
using DcMicrogrid.Results;

namespace DcMicrogrid.Cli.Commands;

internal sealed class ReportCommand : DcmgCommand
{
    private readonly Argument<string?> _folder;
    private readonly Option<string?> _out;

    public ReportCommand()
        : base("report", "Turn a run's folder into one HTML file that works offline.")
    {
        _folder = Positional("DIR", "The folder that --out wrote.");
        _out = Text("--out", "FILE", "The report. Default: DIR/report.html.");
    }

    /// <summary>Writes a page. It replaces an earlier page of dcmg's, and no other file.</summary>
    public static int Save(string path, string html, Terminal terminal)
    {
        path = Directory.Exists(path) || !Path.HasExtension(path) ? Path.Combine(path, "report.html") : path;
        if (File.Exists(path) && new FileInfo(path).Length > 0 && !File.ReadLines(path).Take(10).Any(line => line.Contains(Pages.Signature)))
        {
            throw new Grid.Files.InputException($"{path}: the file exists, and is not a report that dcmg wrote. Name another with --out.");
        }

        OutputFile.Write(path, html, mayReplace: true);
        terminal.Out.WriteLine($"Wrote {path} ({html.Length / 1024} kB).");
        return ExitCode.Done;
    }

    public override Task<int> ExecuteAsync(ParseResult parsed, Terminal terminal)
    {
        var folder = new RunFolder(parsed.GetValue(_folder)!);
        return Task.FromResult(Save(parsed.GetValue(_out) ?? folder.Root, Pages.Report(folder), terminal));
    }
}
