using System.CommandLine;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Physics;

namespace DcMicrogrid.Cli.Shell;

/// <summary>The options of run, simulate and plant that choose the simulated plant.</summary>
internal sealed class PlantFlags(DcmgCommand command)
{
    private readonly Option<string?> _model = command.Text(
        "--plant-model", "steady|dynamic",
        "A power flow, or cables, capacitors and control loops in time. Default: steady.", "steady", "dynamic");

    private readonly Option<string?> _flaws = command.Text(
        "--flaws", "none|field",
        "field: sensor errors, wrong resistances, noise and slow replies. Default: the topology's own, if any.", "none",
        "field");

    private readonly Option<double?> _seed = command.Number(
        "--seed", "N",
        "The seed of the flaws, and of simulate's message faults. Default: 0, or for flaws the topology's seed.",
        new(0, int.MaxValue),
        whole: true);

    public PlantOptions Read(ParseResult parsed, bool hasPlant = true)
    {
        var options = new PlantOptions
        {
            Model = parsed.GetValue(_model) == "dynamic" ? PlantModel.Dynamic : PlantModel.Steady,
            Flaws =
                parsed.GetValue(_flaws) switch { "field" => PlantFlaws.Field, "none" => PlantFlaws.None, _ => null },
            Seed = (int?)parsed.GetValue(_seed),
        };
        if (hasPlant)
        {
            return options;
        }

        return options.Model == PlantModel.Dynamic || options.Flaws == PlantFlaws.Field
            ? throw new InputException("--plant-model and --flaws describe the plant, and --no-plant leaves it out")
            : options with { Flaws = PlantFlaws.None };
    }

    /// <summary>
    /// The topology with these flaws written into it, so that whoever reads a run's copy finds the same true network.
    /// </summary>
    public static Topology Describe(Topology topology, PlantOptions options) =>
        new(topology.Microgrids, topology.Lines, topology.Settings with { Simulation = options.SettingsFor(topology) });

    /// <summary>What a plant that run starts needs besides the topology from <see cref="Describe"/>.</summary>
    public static string[] Forward(PlantOptions options) =>
        options.Model == PlantModel.Dynamic ? ["--plant-model", "dynamic"] : [];
}
