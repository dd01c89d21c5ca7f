namespace DcMicrogrid.Tests;

/// <summary>The default law against flawed sensors. Errors are the true plant's, against the true network's optimum.</summary>
public class ClosedLoopTests
{
    public static TheoryData<string> Scenarios { get; } = ["load-step", "plug-and-play", "hub-crash"];

    [Fact]
    public void Ten_seeds_of_the_six_microgrids_are_within_half_a_per_cent_and_a_quarter_at_the_median()
    {
        double[] errors = [.. Enumerable.Range(0, 10).Select(seed => ErrorPercent(FlawedRun.Of(Repository.Six, seed).Execute())).Order()];
        Assert.InRange(errors[^1], 0, 0.5);
        Assert.InRange(errors[5], 0, 0.25);
    }

    [Theory]
    [InlineData("chain-20", 1)]
    [InlineData("mesh-20", 1)]
    [InlineData("mixed-40", 1.5)]
    public void Larger_networks_settle_near_their_optimum(string name, double maxPercent) =>
        Assert.InRange(ErrorPercent(FlawedRun.Of(Needs.Case(name), seed: 0).Execute()), 0, maxPercent);

    [Fact]
    public void Random_networks_settle_within_their_capacities_and_bands() => Assert.All(Enumerable.Range(0, 12), seed =>
    {
        var topology = FlawedRun.TreeOrMesh(seed);
        var result = FlawedRun.Of(topology, seed).Execute();
        Expect.Settled(result);
        Assert.InRange(FlawedRun.RestLoading(result), 0, 1.02);
        Assert.All(result.Microgrids.Values, m => Assert.InRange(m.Measured!.VoltageV, 379.8, 420.2));
    });

    [Theory]
    [InlineData(23)]
    [InlineData(85)]
    public void Networks_come_to_rest_where_a_bus_has_no_load_to_show_its_noise(int seed) =>
        Assert.NotEqual(Result.Unsettled, FlawedRun.Of(FieldNetworks.Make(seed, 12), seed).Execute().Status);

    [Theory]
    [InlineData(5, 1)]
    [InlineData(5, 50)]
    [InlineData(0.2, 1)]
    [InlineData(0.2, 50)]
    public void It_holds_with_other_control_loops_and_late_replies(double slowness, double replyMs)
    {
        var flaws = PlantFlaws.Field with { ReplyMinMs = replyMs / 2, ReplyMaxMs = replyMs };
        Assert.InRange(ErrorPercent(FlawedRun.Of(Repository.Six, seed: 1, flaws, slowness).Execute()), 0, 0.5);
    }

    [Theory]
    [MemberData(nameof(Scenarios))]
    public void Each_phase_after_an_event_reaches_its_optimum(string name)
    {
        var scenario = ScenarioReader.Read(Repository.ScenarioFile(name), Repository.Six);
        var result = (FlawedRun.Of(Repository.Six, seed: 0) with { Scenario = scenario }).Execute();
        Expect.Settled(result);
        Assert.All(result.Phases!.Skip(1), phase => Assert.InRange(phase.MeasuredErrorPercent!.Value, 0, 0.5));
    }

    [Theory]
    [InlineData("MG3", 0.5)]
    [InlineData("MG4", 0.5)]
    [InlineData("MG4", -0.5)]
    [InlineData("MG1", 0.5)]
    public void An_offset_is_removed_even_where_no_noise_gives_it_away(string id, double volts)
    {
        var run = new SimulationRun(Repository.Six) { Prepare = world => world.Plant!.SetOffset(world.Topology.RowOf(id), volts) };
        Assert.InRange(ErrorPercent(run.Execute()), 0, 0.1);
    }

    [Fact]
    public void An_ideal_plant_is_never_corrected_and_its_result_claims_no_resolution()
    {
        var result = new SimulationRun(Repository.Six) { Plant = new() { Model = PlantModel.Dynamic } }.Execute();
        Expect.TableII(result);
        Assert.Null(result.ResolutionPercent);
        Assert.All(result.Microgrids.Values, m => Assert.Equal(new("following"), m.Device));
    }

    [Fact]
    public void At_rest_a_noisy_agent_makes_few_requests_takes_five_rounds_a_second_and_meets_a_step_at_once()
    {
        var bench = new Bench(Repository.Six, new() { Model = PlantModel.Dynamic, Flaws = PlantFlaws.Field });
        bench.Settle();
        bench.Pass(10_000);
        long requests = bench.World.DeviceAt(0).Requests;
        long rounds = bench.World.AgentAt(0)!.Round;

        // Now and then a mean drifts enough to wake the loop for a second, so the rates are taken over minutes.
        const double RestS = 180;
        bench.Pass(1000 * RestS);
        Assert.InRange((bench.World.DeviceAt(0).Requests - requests) / RestS, 5, 50);
        Assert.InRange((bench.World.AgentAt(0)!.Round - rounds) / RestS, 4, 7);

        bench.Apply(new SetLoad(0, 45));
        bench.Pass(100);
        Assert.Equal(45, bench.World.AgentAt(0)!.LoadKw, 0.5);
    }

    [Fact]
    public void A_trim_does_not_wind_up_against_the_band_during_a_long_first_ramp()
    {
        // One converter of this network is planned at the top of its band, and the first ramp takes 15 s.
        var topology = FieldNetworks.Make(34, 12);
        var bench = new Bench(topology, new() { Model = PlantModel.Dynamic, Flaws = PlantFlaws.Field, Seed = 765 });
        bench.Pass(10_000);
        var trims = Enumerable.Range(0, topology.Count).Select(row => bench.World.AgentAt(row)!.Snapshot().Converter!.TrimV);

        // Two sensors differ by 1% at most.
        Assert.InRange(trims.Max(Math.Abs), 0, 0.01 * topology.Constants.VoltageV);
    }

    [Fact]
    public void Rho_only_is_called_settled_where_only_the_resistances_are_wrong()
    {
        var flaws = new PlantFlaws { ResistanceErrorPercent = 20 };
        var run = FlawedRun.Of(Repository.Six, seed: 0, flaws) with { Control = new() { Law = RhoOnlyLaw.Definition } };
        Assert.InRange(ErrorPercent(run.Execute()), 0, 0.5);
    }

    [Fact]
    public void The_paper_law_settles_on_noisy_meters_too()
    {
        var noise = new PlantFlaws { PowerNoisePercent = 0.2, VoltageNoisePercent = 0.02 };
        var run = FlawedRun.Of(Repository.Six, seed: 0, noise) with { Control = new() { Law = PaperLaw.Definition }, TimeoutS = 3600 };
        Assert.InRange(ErrorPercent(run.Execute()), 0, 0.5);
    }

    [Fact]
    public void An_open_loop_law_on_flawed_sensors_is_never_called_settled()
    {
        var run = FlawedRun.Of(Repository.Six, seed: 0) with { Control = new() { Law = PaperLaw.Definition }, TimeoutS = 400 };
        Assert.NotEqual(Result.Settled, run.Execute().Status);
    }

    [Fact]
    public void A_result_that_could_not_be_checked_says_so()
    {
        var generator = new Generator(50, 0.01, 1);
        var apart = new Topology([new("A", 10, 700, 800) { Generator = generator }, new("B", 10, 44, 54) { Generator = generator }], [new("A", "B", 0.1)]);
        var result = new SimulationRun(apart) { HasPlant = false, TimeoutS = 1 }.Execute();
        Assert.Contains("central solver", result.Unchecked);
        Assert.Contains("Not checked", ResultView.Summary(result));
    }

    [Fact]
    public void A_rating_binds_the_measured_current_around_a_loop() => Assert.All(Enumerable.Range(0, 6), seed =>
    {
        Microgrid[] sites =
        [
            new("cheap", 5, 380, 420) { Generator = new(90, 0.002, 0.1), Control = ConverterKind.Voltage },
            new("middle", 5, 380, 420),
            new("dear", 60, 380, 420) { Generator = new(70, 0.01, 0.5) },
        ];
        Line[] lines = [new("cheap", "dear", 0.08) { CurrentMaxA = 50 }, new("cheap", "middle", 0.06), new("middle", "dear", 0.06)];
        var result = FlawedRun.Of(new(sites, lines), seed).Execute();
        Assert.NotEqual(Result.Unsettled, result.Status);
        Assert.InRange(result.Lines[0].LoadingPercent!.Value, 97, 102);
    });

    private static double ErrorPercent(Result result)
    {
        Expect.Settled(result);
        return result.MeasuredErrorPercent!.Value;
    }
}
