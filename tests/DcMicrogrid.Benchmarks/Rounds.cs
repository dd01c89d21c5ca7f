using System.Collections.Concurrent;

namespace DcMicrogrid.Benchmarks;

/// <summary>Simulated rounds until settled. These do not depend on the machine.</summary>
internal static class Rounds
{
    private const int RandomCount = 1400;
    private const int FirstSeed = 10_000;

    private static readonly int FaultTrials =
        int.TryParse(Environment.GetEnvironmentVariable("DCMG_FAULT_TRIALS"), out int trials) ? trials : 10_000;

    public static void Run()
    {
        Console.WriteLine("| Network | scaled | with plant | peak loading | rho-only | with headroom |\n|---|--:|--:|--:|--:|--:|");
        foreach (var topology in Figures.Cases.DefaultIfEmpty(Repository.SixFile).Select(TopologyReader.Read))
        {
            static string Of(Result result) => result.Status == Result.Settled ? $"{result.Rounds:N0}" : result.Status;
            string RhoOnly(bool headroom) => topology.Count > 100 ? "" : Of(new SimulationRun(topology) { Control = new() { Law = RhoOnlyLaw.Definition.With(RhoOnlyLaw.ShareHeadroom, headroom ? 1 : 0) } }.Execute());
            var planted = new SimulationRun(topology).Execute();
            Console.WriteLine(
                $"| {topology.Name} | {Of(new SimulationRun(topology) { HasPlant = false }.Execute())} | {Of(planted)} | {planted.Phases![0].Worst!.LoadingPercent:0}% | {RhoOnly(false)} | {RhoOnly(true)} |");
        }

        var closedLoop = Enumerable.Range(FirstSeed, 140).AsParallel()
            .Select(seed => new SimulationRun(RandomNetworks.Make(seed, 12)) { Control = new() { Law = RhoOnlyLaw.Definition }, TimeoutS = 600 }.Execute()).ToList();
        Console.WriteLine($"\nrho-only on {closedLoop.Count} random networks of up to 12, after at most 60,000 rounds: {closedLoop.Count(result => result.Status == Result.Settled)} settled, "
            + $"{closedLoop.Count(result => result.ErrorPercent <= 0.1)} within 0.1%, {closedLoop.Count(result => result.ErrorPercent > 5)} more than 5% off.");

        var runs = Enumerable.Range(FirstSeed, RandomCount).AsParallel().Select(seed =>
        {
            var topology = RandomNetworks.Make(seed, 50);
            var result = new SimulationRun(topology) { HasPlant = false }.Execute();
            return (Kind: $"{RandomNetworks.KindOf(seed)}", Rounds: (double)result.Rounds!, Miss: result.Status != Result.Settled ? $"{topology.Name}: {result.Reason}" : Optimality.Gap(result, topology));
        }).ToList();
        Console.WriteLine("\n| Random networks | Count | Median | 90% | Worst | Missed |\n|---|--:|--:|--:|--:|--:|");
        foreach (var kind in runs.GroupBy(run => run.Kind).OrderBy(kind => kind.Key).Concat(runs.GroupBy(_ => "All")))
        {
            var rounds = kind.Select(run => run.Rounds).ToList();
            Console.WriteLine($"| {kind.Key} | {rounds.Count} | {Figures.Median(rounds):N0} | {Figures.Quantile(rounds, 0.9):N0} | {rounds.Max():N0} | {kind.Count(run => run.Miss is not null)} |");
        }

        runs.Select(run => run.Miss).OfType<string>().ToList().ForEach(Console.WriteLine);
    }

    public static void UnderFaults()
    {
        // A long run shows each failure as it is found.
        var failures = new ConcurrentBag<string>();
        Parallel.For(0, FaultTrials, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, seed =>
        {
            if (FaultSimulation.Run(seed) is { } failure)
            {
                failures.Add(failure);
                Console.WriteLine(failure);
            }
        });
        Console.WriteLine($"{FaultTrials - failures.Count} of {FaultTrials} trials ended at the optimum and kept their limits.");
        Environment.ExitCode = failures.IsEmpty ? Environment.ExitCode : 1;
    }
}
