using MeGpr.Torch.Tensors;
using TorchSharp;

namespace MeGpr.Torch.Tests.Tensors;

/// <summary>Tests that use tensors run one at a time, since some count tensors, force collections or change torch's defaults.</summary>
[CollectionDefinition("Torch", DisableParallelization = true)]
public sealed class TorchTests;

/// <summary>Loads libtorch before each test. Derived classes join the "Torch" collection.</summary>
[Collection("Torch")]
public abstract class TorchTest
{
    protected TorchTest() => Cpu = Devices.Resolve(ComputeDevice.Cpu);

    protected torch.Device Cpu { get; }

    /// <summary>How many more tensors are alive on this thread after the action than before it.</summary>
    protected static long TensorsLeftBy(Action action)
    {
        var before = DisposeScopeManager.Statistics.TensorStatistics.ThreadTotalLiveCount;
        action();
        return DisposeScopeManager.Statistics.TensorStatistics.ThreadTotalLiveCount - before;
    }

    /// <summary>Runs the action while another thread collects garbage without pause.</summary>
    protected static void UnderCollections(Action action)
    {
        using var done = new CancellationTokenSource();
        var collector = new Thread(() =>
        {
            while (!done.IsCancellationRequested)
            {
                GC.Collect(0);
                GC.WaitForPendingFinalizers();
                Thread.SpinWait(2000);
            }
        });
        collector.Start();
        try
        {
            action();
        }
        finally
        {
            done.Cancel();
            collector.Join();
        }
    }
}
