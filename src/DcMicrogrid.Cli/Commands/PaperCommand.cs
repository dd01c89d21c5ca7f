using System.CommandLine;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Reporting;
using DcMicrogrid.Reporting.Paper;

namespace DcMicrogrid.Cli.Commands;

internal sealed class PaperCommand : DcmgCommand
{
    private readonly Option<string?> _out;

    public PaperCommand()
        : base("paper", "Repeat the paper's case studies into one HTML report.") => _out = Text("--out", "FILE", "The report. Default: paper.html.");

    public override Task<int> ExecuteAsync(ParseResult parsed, Terminal terminal)
    {
        var topology = WholeTopology(null);
        var loadStep = ScenarioReader.Parse(BuiltIn("load-step.yaml"), topology);
        var plugAndPlay = ScenarioReader.Parse(BuiltIn("plug-and-play.yaml"), topology);
        var studies = new PaperStudies(topology, loadStep, plugAndPlay).Run();
        foreach (var study in studies)
        {
            terminal.Out.WriteLine($"{study.Title}\n  {string.Join("\n  ", study.Paragraphs)}\n");
        }

        return Task.FromResult(ReportCommand.Save(parsed.GetValue(_out) ?? "paper.html", Pages.Paper(topology, studies), terminal));
    }
}
