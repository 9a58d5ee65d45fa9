using MeGpr.Torch.Tensors;
using MeGpr.Torch.Tests.Tensors;
using TorchSharp;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

/// <summary>What a GPU needs of a batch: few launches and few waits.</summary>
public sealed class BatchTests : TorchTest
{
    private static readonly Sample PapersVanDerPol = Sample.Of(
        Sample.VanDerPol.Text,
        20,
        100,
        0.1,
        new() { ["mu"] = 0.5 },
        new() { ["u"] = 2, ["u'"] = 0 },
        "u"
    );

    /// <summary>Every tensor call returns a tensor, so those that are made count the calls. Each round reports its progress once.</summary>
    [Fact]
    public void Sixty_four_trials_make_few_more_tensor_calls_than_one_and_read_back_once_a_round()
    {
        var sample = PapersVanDerPol;
        (long Calls, long Reads, int Rounds) Count(int trials)
        {
            var (rounds, made, reads) = (new Counter(), Made(), Float64.Reads);
            var fits = SemiAdamFit.RunMany(
                sample.Model,
                [.. Enumerable.Range(0, trials).Select(seed => sample.Draw(seed))],
                new() { Progress = rounds }
            );
            Assert.All(fits, fit => Assert.Equal(FitStatus.Converged, fit.Result.Status));
            return (Made() - made, Float64.Reads - reads, rounds.Count);
        }

        var (one, many) = (Count(1), Count(64));

        Assert.InRange(many.Calls, one.Calls, 1.5 * one.Calls);
        Assert.All([one, many], each => Assert.InRange(each.Reads, 5, each.Rounds));
    }

    [GpuFact]
    public void A_batch_on_the_gpu_gives_the_processors_fits()
    {
        DataSet[] tables = [.. Enumerable.Range(0, 8).Select(seed => Sample.Epidemic.Draw(seed))];

        var onGpu = SemiAdamFit.RunMany(Sample.Epidemic.Model, tables, new() { Device = ComputeDevice.Cuda });

        Assert.All(SemiAdamFit.RunMany(Sample.Epidemic.Model, tables).Zip(onGpu), pair =>
            SemiAdamFitTests.Agree(pair.First.Result, pair.Second.Result, 0.1)
        );
    }

    private static long Made() =>
        DisposeScopeManager.Statistics.TensorStatistics is var tensors
            ? tensors.CreatedInScopeCount + tensors.CreatedOutsideScopeCount
            : 0;

    private sealed class Counter : IProgress<FitProgress>
    {
        public int Count { get; private set; }

        public void Report(FitProgress value) => Count++;
    }
}

/// <summary>A test that is skipped, with the reason, when no GPU can be used.</summary>
internal sealed class GpuFactAttribute : FactAttribute
{
    public GpuFactAttribute()
    {
        try
        {
            Devices.Resolve(ComputeDevice.Cuda);
        }
        catch (InputException none)
        {
            Skip = none.Message;
        }
    }
}
