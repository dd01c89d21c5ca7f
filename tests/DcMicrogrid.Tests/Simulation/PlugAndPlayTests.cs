namespace DcMicrogrid.Tests;

public class PlugAndPlayTests
{
    public static TheoryData<string> Scenarios { get; } = ["load-step", "plug-and-play", "hub-crash"];

    [SkippableTheory]
    [MemberData(nameof(Scenarios))]
    public void Each_phase_matches_Ipopt(string name) => Expect.Phases(name, Play(name));

    [Theory]
    [MemberData(nameof(Scenarios))]
    public void Each_phase_is_optimal_and_no_converter_passes_130_per_cent(string name) => Assert.All(Play(name).Phases!, phase =>
    {
        Expect.Nothing(Optimality.Gap(phase, Repository.Six));
        Assert.InRange(phase.Worst!.LoadingPercent, 80, 130);
    });

    [Fact]
    public void MG6_alone_gives_50_kW_at_400_V_as_in_the_paper()
    {
        var alone = Play("plug-and-play").Phases![1].Microgrids["MG6"];
        Assert.Equal(Sample.Offline, alone.State);
        Assert.Equal(50, alone.Measured!.GenerationKw, 1e-6);
        Assert.Equal(400, alone.Measured.VoltageV, 1e-6);
    }

    [Fact]
    public void Random_faults_end_at_the_optimum() => Assert.All(Enumerable.Range(0, 400), seed => Expect.Nothing(FaultSimulation.Run(seed)));

    [Theory]
    [InlineData(1238)]
    [InlineData(2231)]
    public void An_island_with_no_source_and_no_plant_sheds_all_its_load(int seed) => Expect.Nothing(FaultSimulation.Run(seed));

    [Theory]
    [InlineData(25461)] // A neighbour is dead, and not yet missed.
    [InlineData(37381)] // A neighbour is frozen.
    [InlineData(74645)] // Its own device refuses commands.
    [InlineData(86128)] // A neighbour's device does.
    [InlineData(25405)] // Two closing lines pin voltages that contradict each other.
    [InlineData(71404)] // The same, seen from a microgrid that has no pin of its own.
    public void A_fault_is_not_learnt_as_an_error_of_the_model(int seed) => Expect.Nothing(FaultSimulation.Run(seed));

    [Theory]
    [InlineData(18310)]
    [InlineData(57004)]
    public void Parallel_lines_with_little_flow_do_not_settle_before_the_voltage_has_climbed(int seed) =>
        Expect.Nothing(FaultSimulation.Run(seed));

    [Fact]
    public void A_seed_fixes_the_run()
    {
        static Result Lossy(int seed) => new SimulationRun(Repository.Six) { Faults = new() { Loss = 0.3, Duplicate = 0.1, DelayMs = 5, JitterMs = 20, Seed = seed } }.Execute();
        Expect.TableII(Lossy(1));
        Assert.Equal(Lossy(1).ToJson(), Lossy(1).ToJson());
        Assert.NotEqual(Lossy(1).ToJson(), Lossy(2).ToJson());
    }

    private static Result Play(string name) => new SimulationRun(Repository.Six) { Scenario = ScenarioReader.Read(Repository.ScenarioFile(name), Repository.Six) }.Execute();
}
