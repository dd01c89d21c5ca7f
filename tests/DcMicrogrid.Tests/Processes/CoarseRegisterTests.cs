namespace DcMicrogrid.Tests;

/// <summary>Two voltage converters at 20 kV, where a 32-bit float moves in steps of 2⁻⁹ V.</summary>
[Collection(OneAtATime.Name)]
public sealed class CoarseRegisterTests : IDisposable
{
    private readonly Scratch _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("float32", 0.001, 39.0625, true)]
    [InlineData("float32", 0.1, 0.390625, false)]
    [InlineData("uint16", 10, 2, false)]
    public void A_step_of_the_command_moves_its_volts_times_the_ties_stiffness(string type, double ohms, double stepKw, bool isUnsafe)
    {
        var tie = TieOf(Pair(type, ohms))!;
        Assert.Equal(("B", isUnsafe), (tie.Partner, tie.IsUnsafeToHunt));
        Assert.Equal(stepKw, tie.StepKw, 1e-9);
    }

    [Theory]
    [InlineData("float64", 0.001)]
    [InlineData("float32", 10)]
    public void A_register_that_is_fine_enough_gives_no_trouble(string type, double ohms) => Assert.Null(TieOf(Pair(type, ohms)));

    [Fact]
    public async Task Rho_only_keeps_a_line_open_whose_drop_it_cannot_resolve_and_says_why()
    {
        // The line never closes, so the run lasts until its time is out.
        var result = (await RunAsync(Pair("float32", 0.001), "--timeout-s", "8")).Result;
        Assert.Equal(Result.Unsettled, result.Status);
        Assert.Contains("A cannot resolve the voltage drop to B", result.Reason);
        Assert.False(Assert.Single(result.Lines).Closed);
        Assert.Equal(40, result.Microgrids["B"].Measured!.GenerationKw, 1e-3);
    }

    [Fact]
    public async Task Rho_only_settles_on_that_line_with_a_finer_register() =>
        Expect.Settled((await RunAsync(Pair("float64", 0.001))).Succeeded().Result);

    private static CoarseTie? TieOf(string file)
    {
        var topology = TopologyReader.Read(file);
        return CoarseTie.Of(topology, 0, RegisterMap.Of(topology, 0));
    }

    private static Task<Outcome> RunAsync(string file, params string[] options) =>
        Launched.RunAsync([Launched.Tool, "run", file, "--law", "rho-only", "--processes", "1", "--json", .. options]);

    private string Pair(string type, double ohms) => _folder.Write("pair.yaml", $$"""
        defaults: {voltage_min_v: 19000, voltage_max_v: 20000, control: voltage, modbus: {type: {{type}} } }
        microgrids:
          - {id: A, load_kw: 20, capacity_kw: 80, cost: {a: 0.02, b: 1} }
          - {id: B, load_kw: 40, capacity_kw: 60, cost: {a: 0.03, b: 1.2} }
        lines: [{from: A, to: B, resistance_ohm: {{ohms}} }]
        """);
}
